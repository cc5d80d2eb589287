// Coarse-to-fine direct alignment of a frame with its keyframe.
#pragma once

#include <array>

#include "absl/status/status.h"
#include "ila/geometry.h"
#include "kernels/backend.h"

namespace ila {

// A frame relative to the keyframe: the camera's pose, and the brightness as kernels::Warp has it.
struct FramePose {
  Pose keyframe_from_camera;
  double gain = 1;
  double offset_grey = 0;

  [[nodiscard]] kernels::Warp ToWarp() const;

  // After a step of the back ends' unknowns.
  [[nodiscard]] FramePose Stepped(const std::array<double, kernels::kUnknowns>& step) const;

  // What black in the keyframe has become.
  [[nodiscard]] double black_grey() const { return (1 - gain) * kernels::kMidGrey + offset_grey; }

  // After every grey level is multiplied by `factor`.
  void Brighten(double factor);
};

// Moves `pose` from the prediction to the best robust fit with the back end's frame.
absl::Status Align(kernels::Backend& backend, int levels, double focal_px, const kernels::PixelNoise& noise,
                   FramePose& pose);

}  // namespace ila
