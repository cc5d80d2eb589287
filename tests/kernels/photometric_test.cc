// The reference's rows against finite differences. The other back ends are held to the reference.
#include "kernels/reference/photometric.h"

#include <gtest/gtest.h>

#include "host/attention/selection.h"
#include "host/geometry/frames.h"
#include "host/geometry/random.h"
#include "host/vision/frame_pose.h"

namespace ila {
namespace {

using kernels::kUnknowns;
namespace reference = kernels::reference;

constexpr kernels::Pinhole kLens{60, 55, 32, 30};
constexpr double kStep = 1e-6;

// On a ramp, interpolation and central differences are exact.
reference::Image Ramp() {
  reference::Image image{64, 60, {}};
  for (int v = 0; v < image.height; ++v) {
    for (int u = 0; u < image.width; ++u) image.pixels.push_back(65 + 3 * u - v);
  }
  return image;
}

Eigen::Vector3d RandomVector(Random& random, double sigma) {
  return {random.Gaussian(sigma), random.Gaussian(sigma), random.Gaussian(sigma)};
}

class Photometric : public ::testing::TestWithParam<int> {
 protected:
  [[nodiscard]] reference::Measurement Measure(const FramePose& at,
                                               float inverse_depth_per_m = kInverseDepthPerM) const {
    const reference::Point point{{.inverse_depth_per_m = inverse_depth_per_m}, ray_, {90}};
    reference::Measurement measured = reference::Measure(point, image_, kLens, 0, at.ToWarp(), {});
    EXPECT_EQ(measured.state, kernels::PixelState::kPassed);
    return measured;
  }

  static constexpr float kInverseDepthPerM = 0.25F;
  Random random_{static_cast<std::uint64_t>(GetParam())};
  reference::Image image_ = Ramp();
  Eigen::Vector3d ray_{random_.Uniform(-0.2, 0.2), random_.Uniform(-0.2, 0.2), 1};
  FramePose pose_{{Exp(RandomVector(random_, 0.04)), RandomVector(random_, 0.15)}, 1.2, 5};
};

TEST_P(Photometric, RowIsTheInnovationsFallThroughTheAlignmentsOwnStep) {
  const reference::Row row = Measure(pose_).row;
  for (int n = 0; n < kUnknowns; ++n) {
    std::array<double, kUnknowns> step{};
    step[n] = kStep;
    EXPECT_NEAR(row[n], (row[kUnknowns] - Measure(pose_.Stepped(step)).row[kUnknowns]) / kStep, 2e-3) << n;
  }
}

TEST_P(Photometric, DepthJacobianMatches) {
  constexpr float kDepthStep = 0x1p-12F;
  const double fall = Measure(pose_, kInverseDepthPerM - kDepthStep).row[kUnknowns] -
                      Measure(pose_, kInverseDepthPerM + kDepthStep).row[kUnknowns];
  EXPECT_NEAR(Measure(pose_).by_inverse_depth, fall / (2 * kDepthStep), 1e-4);
}

TEST_P(Photometric, BoxRowIsTheFallAsTheBodyMovesInTheWorld) {
  const Options options;
  const Pose body_from_camera{Exp(RandomVector(random_, 1)), RandomVector(random_, 1)};
  const Pose enu_from_body{Exp(RandomVector(random_, 1)), RandomVector(random_, 10)};
  const Pose keyframe_from_enu = pose_.keyframe_from_camera * (enu_from_body * body_from_camera).Inverse();
  const auto scoring = MakePixelScoring(options, {}, {}, enu_from_body.rotation, body_from_camera);
  const reference::Row row = Measure(pose_).row;
  const Vector6d box_row = Matrix6d::Map(scoring.box_row_from_camera_row.data()).transpose() * row.head<6>();
  for (int n = 0; n < 6; ++n) {
    const Vector6d step = kStep * Vector6d::Unit(n);
    const Pose moved{Exp(step.tail<3>() / options.attitude_length_m) * enu_from_body.rotation,
                     enu_from_body.translation_m + step.head<3>()};
    const FramePose at{keyframe_from_enu * moved * body_from_camera, pose_.gain, pose_.offset_grey};
    EXPECT_NEAR(box_row[n], (row[kUnknowns] - Measure(at).row[kUnknowns]) / kStep, 2e-3) << n;
  }
}

INSTANTIATE_TEST_SUITE_P(Seeds, Photometric, ::testing::Range(0, 5));

}  // namespace
}  // namespace ila
