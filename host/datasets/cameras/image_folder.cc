// Folders of images with a calibration in YAML: EuRoC's, and plain ones.
#include <algorithm>
#include <charconv>

#include "absl/strings/str_format.h"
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

// A row is a time, for the images in order, or a time and an image's name.
std::vector<FrameFile> ReadTimes(const fs::path& path, const std::vector<fs::path>& images) {
  RecordFile file(path);
  std::vector<FrameFile> frames;
  std::size_t unnamed = 0;
  while (file.Next()) {
    if (frames.empty() && file.IsTitle()) continue;
    if (file.IsNumber(1))
      file.Fail("a row must be a time in seconds with a decimal point, and then optionally the image's name");
    FrameFile& frame = frames.emplace_back(FrameFile{file.TimeNs(0, "the time")});
    if (file.size() > 1) {
      frame.path = images[0].parent_path() / fs::path(file.field(1)).filename();
    } else if (unnamed++ < images.size()) {
      frame.path = images[unnamed - 1];
    }
  }
  if (unnamed > 0 && unnamed != images.size()) {
    throw InputError(absl::StrFormat("%s: has %d times for %d images; add each image's name after its time",
                                     path.string(), unnamed, images.size()));
  }
  return frames;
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
    RecordFile file(camera / "data.csv");
    std::vector<FrameFile> frames;
    while (file.Next()) {
      if (frames.empty() && file.IsTitle()) continue;
      if (!file.HasFields(2, "a frame's row")) break;
      const int time_field = file.IsNumber(1) && !file.IsNumber(0) ? 1 : 0;
      const std::optional<std::int64_t> time_ns = ParseNanoseconds(file.field(time_field));
      if (!time_ns || file.size() > 2)
        file.Fail("a row must be a timestamp, in whole nanoseconds with all their digits, and a file's name");
      frames.push_back({*time_ns, camera / "data" / fs::path(file.field(1 - time_field)).filename()});
    }
    return MakeFootage(FindCalibration(camera), frames);
  }
  return std::nullopt;
}

std::optional<Footage> ReadPlainFolder(const fs::path& folder) {
  for (const fs::path& place : {folder / "images", folder}) {
    const std::vector<fs::path> images = ListImages(place);
    if (images.empty()) continue;
    const Calibration calibration = FindCalibration(folder);
    if (fs::exists(folder / "times.txt")) return MakeFootage(calibration, ReadTimes(folder / "times.txt", images));
    std::vector<FrameFile> frames;
    frames.reserve(images.size());
    for (const fs::path& image : images) frames.push_back({TimeInName(image), image});
    return MakeFootage(calibration, frames);
  }
  return std::nullopt;
}

}  // namespace ila
