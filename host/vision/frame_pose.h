// Poses as the back ends have them.
#pragma once

#include "ila/geometry.h"
#include "kernels/vision_types.h"

namespace ila {

kernels::Rigid ToRigid(const Pose& pose);
Pose ToPose(const kernels::Rigid& rigid);

// A frame relative to the keyframe: the camera's pose, and the brightness as kernels::Warp has it.
struct FramePose {
  Pose keyframe_from_camera;
  double gain = 1;
  double offset_grey = 0;

  static FramePose Of(const kernels::Warp& warp);
  [[nodiscard]] kernels::Warp ToWarp() const;

  // After a step of the back ends' unknowns.
  [[nodiscard]] FramePose Stepped(const std::array<double, kernels::kUnknowns>& step) const;

  // What black in the keyframe has become.
  [[nodiscard]] double black_grey() const { return (1 - gain) * kernels::kMidGrey + offset_grey; }
};

}  // namespace ila
