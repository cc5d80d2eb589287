#include "service/cli/run_drive.h"

#include <cstdio>

#include "host/datasets/input_error.h"
#include "host/report/output_file.h"
#include "host/report/summary.h"
#include "ila/client.h"
#include "service/cli/progress_bar.h"

namespace ila::cli {

void RunDrive(const Shared& shared, const Job& job) {
  const Setup setup =
      MakeSetup(shared.config, job.drive.footage ? std::optional(job.drive.footage->camera) : std::nullopt);
  const std::unique_ptr<Attender> monitor =
      job.server.empty() ? Take(Monitor::Create(setup, shared.compute)) : Take(Connect(setup, {.address = job.server}));

  std::filesystem::create_directories(job.out);
  std::filesystem::remove(job.out / "summary.json");  // An earlier run's would mislead, should this one fail.
  OutputFile epochs(job.out / "epochs.csv");
  epochs.Write(kEpochsHeader);
  std::vector<EpochRow> rows;
  {
    ProgressBar bar(std::string("monitoring"));
    PacketSequence sequence(job.drive);
    for (Packet packet; sequence.Next(packet); bar.Show(sequence.progress())) {
      const absl::StatusOr<Reply> reply = monitor->Attend(packet);
      if (!reply.ok())
        throw std::runtime_error("at " + FormatTime(packet.time_ns) + " s: " + std::string(reply.status().message()));
      if (IsEpoch(packet)) epochs.Write(CsvLine(rows.emplace_back(MakeRow(*reply, job.truth))));
    }
  }
  epochs.Flush();

  const Summary summary = Summarize(rows, setup.options);
  if (summary.positions == 0) Warn("no epoch has a position: that takes ranges from four satellites, or --start");
  if (summary.positions > 0 && !job.truth.empty() && !summary.accuracy) {
    Warn("nothing is scored: the truth is from " + FormatTime(job.truth.front().time_ns) + " to " +
         FormatTime(job.truth.back().time_ns) + " s, and the epochs from " + FormatTime(rows.front().time_ns) + " to " +
         FormatTime(rows.back().time_ns) + " s");
  }
  WriteFile(job.out / "summary.json", ToJson(summary));
  std::printf("%sfiles in           %s\n", Describe(summary).c_str(),
              Printable(std::filesystem::absolute(job.out).string()).c_str());
}

}  // namespace ila::cli
