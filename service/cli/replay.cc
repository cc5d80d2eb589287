#include "host/datasets/input_error.h"
#include "service/cli/inputs.h"
#include "service/cli/run_drive.h"
#include "service/recording/recording.h"

namespace ila::cli {

void Replay(const Shared& shared, const ReplayFlags& flags) {
  const InputFlags& inputs = flags.inputs;
  const std::filesystem::path source =
      !flags.recording.empty() ? flags.recording : (inputs.camera.empty() ? inputs.gnss : inputs.camera);
  if (source.empty()) throw InputError("replay needs --gnss, --camera or both, or --recording");
  Job job{.name = (source.has_filename() ? source : source.parent_path()).filename(),
          .truth = ReadAnyTruth(inputs.truth),
          .flags = flags.run};
  if (!flags.server.empty()) job.server = ClientOptions{.address = flags.server, .tls = ReadTls(flags.tls)};
  if (!flags.recording.empty() || IsRecording(inputs.gnss)) {
    RunRecording(shared, job, source);
  } else {
    RunDrive(shared, job, ReadDrive(shared.config, inputs));
  }
}

}  // namespace ila::cli
