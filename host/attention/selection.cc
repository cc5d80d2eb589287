#include "host/attention/selection.h"

#include <limits>

#include "host/geometry/frames.h"

namespace ila {
namespace {

constexpr double kSmallestFloorM = 1e-6;
constexpr double kRelativeGap = 2e-5;
constexpr int kMaxSweeps = 300;

}  // namespace

kernels::BoxProblem MakeBoxProblem(const Options& options, const MotionSet& motion) {
  constexpr int kEvery = std::numeric_limits<int>::max();
  const bool selective = IsSelective(options.policy);
  const double attitude = options.attitude_weight;
  kernels::BoxProblem problem{.weight = {1, 1, 1, attitude, attitude, attitude, options.clock_weight},
                              .minimum = {options.policy == Policy::kPaper ? options.min_satellites : kEvery,
                                          selective ? options.min_vision_landmarks : kEvery},
                              .keep_weight = options.keep_weight,
                              .relative_gap = kRelativeGap,
                              .max_sweeps = kMaxSweeps};
  AxesVector::Map(problem.floor_m.data()) =
      (motion.half_width_m + options.confidence_sigmas * motion.variance_m2.cwiseSqrt()).cwiseMax(kSmallestFloorM);
  return problem;
}

MotionSet ScoringMotion(const Options& options, const MotionSet& motion) {
  return options.policy == Policy::kPaper ? motion : MotionSet{};
}

kernels::PixelNoise MakePixelNoise(const Options& options) {
  return {options.pixel_half_width_grey, options.pixel_sigma_grey, options.pixel_sigma_px};
}

kernels::PixelScoring MakePixelScoring(const Options& options, const MotionSet& motion, const kernels::Warp& warp,
                                       const Eigen::Quaterniond& enu_from_body, const Pose& body_from_camera) {
  kernels::PixelScoring scoring{.warp = warp, .noise = MakePixelNoise(options), .rule = MakeScoreRule(options)};
  // Turning the body by r also moves the camera, by r x lever.
  const Eigen::Matrix3d enu_from_camera = (enu_from_body * body_from_camera.rotation).toRotationMatrix();
  const Eigen::Matrix3d by_lever = Cross(enu_from_body * body_from_camera.translation_m) * enu_from_camera;
  Eigen::Matrix<double, 6, 6, Eigen::RowMajor>::Map(scoring.box_row_from_camera_row.data()) << enu_from_camera,
      Eigen::Matrix3d::Zero(), by_lever / options.attitude_length_m, enu_from_camera / options.attitude_length_m;
  const MotionSet spread = ScoringMotion(options, motion);
  Vector6d::Map(scoring.pose_half_width_m.data()) = spread.half_width_m.head<6>();
  Vector6d::Map(scoring.pose_variance_m2.data()) = spread.variance_m2.head<6>();
  return scoring;
}

}  // namespace ila
