#include "host/vision/alignment.h"

#include <algorithm>

#include "host/geometry/frames.h"
#include "host/sets/matrices.h"
#include "kernels/status.h"

namespace ila {
namespace {

using kernels::kRowLength;
using kernels::kUnknowns;
using Unknowns = Eigen::Vector<double, kUnknowns>;

constexpr int kMostStepsALevel = 10;
constexpr double kRobustSigmas = 1.5;
// A level is done when a step moves a point at this depth by less than this many of the level's pixels.
constexpr double kTypicalDepthM = 10;
constexpr double kSettledPx = 0.02;
constexpr double kSettledCoarsePx = 0.05;
// Reweighted steps always fall short, since the weights lag, so they are lengthened.
constexpr double kOverRelaxation = 1.4;
// Damping keeps what the image cannot see, such as the shift against a far scene, at the prediction.
constexpr std::array<double, kUnknowns> kStepSigmas = {0.05, 0.05, 0.05, 0.02, 0.02, 0.02, 0.1, 10};
constexpr double kLeastGain = 0.1;
constexpr double kMostGain = 10;

}  // namespace

kernels::Warp FramePose::ToWarp() const {
  const Pose camera_from_keyframe = keyframe_from_camera.Inverse();
  kernels::Warp warp{.gain = gain, .offset_grey = offset_grey};
  Eigen::Matrix3d::Map(warp.camera_from_keyframe_rotation.data()) =
      camera_from_keyframe.rotation.toRotationMatrix().transpose();
  Eigen::Vector3d::Map(warp.camera_from_keyframe_translation_m.data()) = camera_from_keyframe.translation_m;
  return warp;
}

FramePose FramePose::Stepped(const std::array<double, kUnknowns>& step) const {
  return {keyframe_from_camera * Pose{Exp({step[3], step[4], step[5]}), {step[0], step[1], step[2]}},
          std::clamp(gain + step[6], kLeastGain, kMostGain), offset_grey + step[7]};
}

void FramePose::Brighten(double factor) {
  factor = std::clamp(factor, kLeastGain / gain, kMostGain / gain);
  gain *= factor;
  offset_grey = factor * (kernels::kMidGrey + offset_grey) - kernels::kMidGrey;
}

absl::Status Align(kernels::Backend& backend, int levels, double focal_px, const kernels::PixelNoise& noise,
                   FramePose& pose) {
  for (int level = levels - 1; level >= 0; --level) {
    for (int pass = 0; pass < kMostStepsALevel; ++pass) {
      kernels::NormalSums sums;
      ILA_RETURN_IF_ERROR(backend.Linearize({pose.ToWarp(), noise, level, kRobustSigmas}, sums));
      const auto bordered = Eigen::Matrix<double, kRowLength, kRowLength>::Map(sums.data());
      Eigen::MatrixXd normal = bordered.topLeftCorner<kUnknowns, kUnknowns>();
      normal.diagonal() += Unknowns::Map(kStepSigmas.data()).cwiseAbs2().cwiseInverse();
      std::array<double, kUnknowns> values{};
      auto step = Unknowns::Map(values.data());
      step = kOverRelaxation * SolveSymmetric(normal, bordered.topRightCorner<kUnknowns, 1>());
      if (!step.allFinite()) return absl::OkStatus();
      pose = pose.Stepped(values);
      const double moved_px =
          focal_px / (1 << level) * (step.head<3>().norm() / kTypicalDepthM + step.segment<3>(3).norm());
      if (moved_px < (level == 0 ? kSettledPx : kSettledCoarsePx)) break;
    }
  }
  return absl::OkStatus();
}

}  // namespace ila
