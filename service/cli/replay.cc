#include <algorithm>
#include <array>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "host/datasets/camera_folder.h"
#include "host/datasets/record_file.h"
#include "host/datasets/smartloc.h"
#include "service/cli/run_drive.h"

namespace ila::cli {
namespace {

Prior ParseStart(const Config& config, const std::string& text) {
  constexpr std::array kLargest = {90.0, 360.0, 1e4, 360.0};
  const std::vector<std::string> parts = absl::StrSplit(text, ',');
  std::array<double, 4> values{};
  for (std::size_t n = 0; n < values.size(); ++n) {
    values[n] = parts.size() == values.size()
                    ? ParseNumber(std::string(absl::StripAsciiWhitespace(parts[n]))).value_or(NAN)
                    : NAN;
    if (!(std::abs(values[n]) <= kLargest[n])) {
      throw InputError("--start is " + Quoted(text) +
                       ", but must be LAT,LON,HEIGHT,HEADING in degrees and metres, such as 52.5,13.4,76,20");
    }
  }
  return MakeStart(config, {values[0], values[1], values[2]}, values[3]);
}

}  // namespace

void Replay(const Shared& shared, const ReplayFlags& flags) {
  if (flags.gnss.empty() && flags.camera.empty()) throw InputError("replay needs --gnss, --camera or both");
  Job job{.server = flags.server, .out = flags.out};
  if (!flags.start.empty()) job.drive.start = ParseStart(shared.config, flags.start);
  if (!flags.gnss.empty()) job.drive.gnss = ReadSmartLocRanges(flags.gnss);
  if (!flags.odometry.empty()) job.drive.odometry = ReadSmartLocOdometry(flags.odometry);
  if (!flags.camera.empty()) job.drive.footage = ReadCameraFolder(flags.camera);
  if (!flags.truth.empty()) job.truth = ReadTruth(flags.truth);
  CheckOverlap(job.drive);
  RunDrive(shared, job);
}

}  // namespace ila::cli
