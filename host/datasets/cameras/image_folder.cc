// Folders of images with a calibration in YAML: EuRoC's, and plain ones.
#include <algorithm>
#include <charconv>

#include "host/datasets/cameras/frame_list.h"
#include "host/datasets/cameras/layouts.h"
#include "host/datasets/record_file.h"
#include "host/monitor/validation.h"

namespace ila {
namespace {

namespace fs = std::filesystem;

std::optional<std::int64_t> ParseNanoseconds(std::string_view text) {
  std::int64_t value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && end == text.data() + text.size() && value >= 0 && value <= kFarthestTimeNs
             ? std::optional(value)
             : std::nullopt;
}

// Nanoseconds in 18 digits or more, or seconds with a decimal point. A smaller whole number may only count the frames.
std::int64_t TimeInName(const fs::path& image) {
  const std::string stem = image.stem().string();
  const std::size_t point = stem.find('.');
  const std::optional<std::int64_t> whole = ParseNanoseconds(stem.substr(0, point));
  if (whole && point == std::string::npos && stem.size() >= 18) return *whole;
  if (whole && point != std::string::npos && *whole < kFarthestTimeNs / kNsPerS) {
    if (const auto part_ns = ParseNanoseconds((stem.substr(point + 1) + "000000000").substr(0, 9)))
      return *whole * kNsPerS + *part_ns;
  }
  throw InputError(image.string() +
                   ": its name is not a time, in nanoseconds or in seconds with a point, and there is no times.txt");
}

Calibration FindCalibration(const fs::path& folder) {
  std::vector<Calibration> found;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
    const std::string extension = LowerCase(entry.path().extension().string());
    if ((extension != ".yaml" && extension != ".yml") || entry.path().filename().string().starts_with('.')) continue;
    if (const std::optional<Calibration> calibration = ReadCalibration(entry.path())) found.push_back(*calibration);
  }
  if (found.empty())
    throw InputError(folder.string() +
                     ": has no calibration: a .yaml file with ROS's camera_matrix or Kalibr's intrinsics");
  if (found.size() > 1)
    throw InputError(found[0].path.string() + " and " + found[1].path.string() + " are both calibrations; keep one");
  return found[0];
}

}  // namespace

// Its body frame is the IMU's, which is not forward-left-up, so the camera is taken to look ahead.
std::optional<Footage> ReadEuroc(const fs::path& folder) {
  for (const fs::path& camera : {folder / "mav0/cam0", folder / "cam0", folder}) {
    if (!fs::exists(camera / "data.csv") || !fs::exists(camera / "data")) continue;
    const std::vector<fs::path> images = ListImages(camera / "data");
    if (images.empty()) throw InputError((camera / "data").string() + ": has no PNG or JPEG frames");
    return MakeFootage(FindCalibration(camera), ReadFrameList(camera / "data.csv", "timestamp [ns]", images));
  }
  return std::nullopt;
}

std::optional<Footage> ReadPlainFolder(const fs::path& folder) {
  for (const fs::path& place : {folder / "images", folder}) {
    const std::vector<fs::path> images = ListImages(place);
    if (images.empty()) continue;
    const Calibration calibration = FindCalibration(folder);
    if (fs::exists(folder / "times.txt"))
      return MakeFootage(calibration, ReadFrameList(folder / "times.txt", "the time", images));
    std::vector<FrameFile> frames;
    frames.reserve(images.size());
    for (const fs::path& image : images) frames.push_back({TimeInName(image), image});
    return MakeFootage(calibration, frames);
  }
  return std::nullopt;
}

}  // namespace ila
