#include "host/datasets/camera_folder.h"

#include <algorithm>
#include <memory>

#include "absl/strings/str_format.h"
#include "host/datasets/image_file.h"
#include "host/datasets/record_file.h"
#include "host/datasets/time_order.h"

namespace ila {
namespace {

namespace fs = std::filesystem;

struct FrameFile {
  std::int64_t time_ns = 0;
  fs::path path;
};

// A rectified KITTI camera's projection is K [I | t], where t takes camera 0's coordinates to its own.
Camera ReadKittiCalibration(const fs::path& path, int index) {
  const std::string key = "p" + std::to_string(index);
  RecordFile file(path);
  while (file.Next()) {
    if (LowerCase(file.field(0)) != key + ":" && LowerCase(file.field(0)) != key) continue;
    if (!file.HasFields(13, "a projection")) break;
    Camera camera{.fx_px = file.Number(1, "fx", 10, 1e5),
                  .fy_px = file.Number(6, "fy", 10, 1e5),
                  .cx_px = file.Number(3, "cx", 0, 1e5),
                  .cy_px = file.Number(7, "cy", 0, 1e5)};
    camera.body_from_camera.translation_m.y() = file.Number(4, "the baseline", -1e5, 1e5) / camera.fx_px;
    return camera;
  }
  throw InputError(path.string() + ": there is no P" + std::to_string(index) + " row");
}

std::vector<std::int64_t> ReadKittiTimes(const fs::path& path) {
  RecordFile file(path);
  file.ExpectOneColumn();
  std::vector<std::int64_t> times_ns;
  while (file.Next()) {
    if (times_ns.empty() && !file.IsNumber(0)) continue;  // A title.
    times_ns.push_back(file.TimeNs(0, "the time"));
    if (times_ns.size() > 1 && times_ns.back() <= times_ns.end()[-2])
      file.Fail("the time is not later than the one before");
  }
  return times_ns;
}

// Frame N's time is entry N of times.txt.
std::vector<FrameFile> ListKittiFrames(const fs::path& images, const fs::path& times) {
  const std::vector<std::int64_t> times_ns = ReadKittiTimes(times);
  std::vector<FrameFile> frames;
  std::size_t untimed = 0;
  for (const fs::directory_entry& entry : fs::directory_iterator(images)) {
    const double number = ParseNumber(entry.path().stem().string()).value_or(-1);
    if (!(number >= 0) || LowerCase(entry.path().extension().string()) != ".png") continue;
    if (number < static_cast<double>(times_ns.size())) {
      frames.push_back({times_ns[static_cast<std::size_t>(number)], entry.path()});
    } else {
      ++untimed;
    }
  }
  const std::string short_of_times =
      absl::StrFormat("%s: has %d times, which leaves %d frames without one", times.string(), times_ns.size(), untimed);
  if (frames.empty()) throw InputError(untimed > 0 ? short_of_times : images.string() + ": has no numbered PNG frames");
  if (untimed > 0) Warn(short_of_times);
  SortByTime(images, frames);
  return frames;
}

// The first frame that can be read gives the size.
Footage MakeFootage(Camera camera, std::vector<FrameFile> frames) {
  auto image = std::make_shared<DecodedImage>();
  for (std::size_t i = 0;; ++i) {
    try {
      ReadImage(frames[i].path, *image);
      break;
    } catch (const InputError&) {
      if (i + 1 == frames.size()) throw;
    }
  }
  camera.width_px = image->width_px;
  camera.height_px = image->height_px;
  Footage footage{camera};
  for (const FrameFile& frame : frames) footage.times_ns.push_back(frame.time_ns);
  footage.load = [image, camera, frames = std::move(frames)](std::size_t index) -> std::optional<Image> {
    try {
      ReadImage(frames[index].path, *image);
    } catch (const InputError& error) {
      Warn(std::string(error.what()) + "; the frame is skipped");
      return std::nullopt;
    }
    if (image->width_px != camera.width_px || image->height_px != camera.height_px) {
      throw InputError(absl::StrFormat("%s: is %dx%d, but the camera's frames are %dx%d", frames[index].path.string(),
                                       image->width_px, image->height_px, camera.width_px, camera.height_px));
    }
    return image->view();
  };
  return footage;
}

}  // namespace

Footage ReadCameraFolder(const fs::path& folder) {
  if (!fs::is_directory(folder)) throw InputError(folder.string() + ": is not a folder");
  for (const int index : {0, 2, 1, 3}) {
    const fs::path images = folder / ("image_" + std::to_string(index));
    if (!fs::is_directory(images)) continue;
    return MakeFootage(ReadKittiCalibration(folder / "calib.txt", index),
                       ListKittiFrames(images, folder / "times.txt"));
  }
  throw InputError(folder.string() + ": is not a KITTI odometry folder, which has calib.txt, times.txt and image_0");
}

}  // namespace ila
