#include <csignal>

#include "host/datasets/byte_source.h"
#include "host/datasets/input_error.h"
#include "host/datasets/raw/file_kind.h"
#include "service/cli/inputs.h"
#include "service/cli/run_drive.h"

namespace ila::cli {

void Replay(const Shared& shared, const ReplayFlags& flags) {
  // Ctrl-C ends the input, and the results are written. A second one ends the program.
  struct sigaction action{};
  action.sa_handler = [](int) { Interrupt(); };
  action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
  for (const int signal : {SIGINT, SIGTERM}) sigaction(signal, &action, nullptr);

  const InputFlags& inputs = flags.inputs;
  const std::filesystem::path source =
      !flags.recording.empty() ? flags.recording : (inputs.camera.empty() ? inputs.gnss : inputs.camera);
  if (source.empty()) throw InputError("replay needs --gnss, --camera or both, or --recording");
  Job job{.name = (source.has_filename() ? source : source.parent_path()).filename(),
          .truth = ReadAnyTruth(inputs.truth),
          .flags = flags.run};
  if (source == "-") job.name = "standard input";
  if (!flags.server.empty()) job.server = ClientOptions{.address = flags.server, .tls = ReadTls(flags.tls)};
  if (!flags.recording.empty() || (!inputs.gnss.empty() && Recognize(inputs.gnss) == FileKind::kRecording)) {
    RunRecording(shared, job, AsFile(source));
  } else {
    RunDrive(shared, job, ReadDrive(shared.config, inputs));
  }
}

}  // namespace ila::cli
