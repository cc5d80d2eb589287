#include "host/vision/lens.h"

#include <gtest/gtest.h>

#include "host/geometry/random.h"
#include "host/vision/rectifier.h"
#include "tests/support/drives.h"

namespace ila::testing {
namespace {

struct Lens {
  const char* name;
  LensModel model;
  std::vector<double> distortion;
  Eigen::Vector2d known_px;  // Of the ray (0.5, -0.3).

  [[nodiscard]] Camera camera() const {
    return {.width_px = 384,
            .height_px = 256,
            .fx_px = 280,
            .fy_px = 270,
            .cx_px = 190,
            .cy_px = 130,
            .lens = model,
            .distortion = distortion};
  }
  friend std::ostream& operator<<(std::ostream& out, const Lens& lens) { return out << lens.name; }
};

class Lenses : public ::testing::TestWithParam<Lens> {};

// The known pixels are from OpenCV 5's projectPoints and fisheye.projectPoints. OpenCV has no FOV model, so that one is
// from the inverse that Devernay and Faugeras give.
INSTANTIATE_TEST_SUITE_P(
    Models, Lenses,
    ::testing::Values(
        Lens{"pinhole", LensModel::kPinhole, {}, {330, 49}},
        Lens{"radtan", LensModel::kRadialTangential, {-0.28, 0.07, 0.002, -0.001}, {317.401680, 56.417548}},
        Lens{"rational",
             LensModel::kRadialTangential,
             {0.4, -0.1, 0.002, -0.001, 0.01, 0.7, -0.05, 0.02},
             {317.314439, 56.468023}},
        Lens{"equidistant", LensModel::kEquidistant, {-0.01, 0.02, -0.01, 0.002}, {316.564713, 56.773273}},
        Lens{"fov", LensModel::kFov, {0.9}, {326.861982, 50.815568}}),
    ::testing::PrintToStringParamName());

TEST_P(Lenses, MatchAKnownPixelAndTheirOwnInverse) {
  const Camera camera = GetParam().camera();
  EXPECT_LT((PixelOfRay(camera, {0.5, -0.3}) - GetParam().known_px).norm(), 1e-5);
  const Rectifier rectifier(camera);
  Random random(1);
  for (int k = 0; k < 500; ++k) {
    const Eigen::Vector2d at_px(random.Uniform(0, 383), random.Uniform(0, 255));
    EXPECT_LT((PixelOfRay(camera, RayOfPixel(camera, at_px).value()) - at_px).norm(), 1e-6);
    const Eigen::Vector2f rectified_px =
        rectifier.ToPinhole(static_cast<float>(at_px.x()), static_cast<float>(at_px.y()));
    EXPECT_LT((rectifier.FromPinhole(rectified_px.x(), rectified_px.y()).cast<double>() - at_px).norm(), 1e-3);
  }
}

// Frames are rendered by a wide pinhole, and then seen through the lens.
TEST_P(Lenses, GiveTheMonitorAsGoodATrackAsAPinhole) {
  const Camera camera = GetParam().camera();
  Scenario scenario = CameraStreet(4);
  const Camera wide =
      scenario.camera = {.width_px = 800, .height_px = 560, .fx_px = 280, .fy_px = 280, .cx_px = 400, .cy_px = 280};
  scenario.odometry.yaw_rate_error_degps = 0.45;
  std::vector<Eigen::Vector2d> sources_px;
  sources_px.reserve(static_cast<std::size_t>(camera.width_px) * camera.height_px);
  for (int i = 0; i < camera.width_px * camera.height_px; ++i)
    sources_px.push_back(PixelOfRay(wide, RayOfPixel(camera, {i % camera.width_px, i / camera.width_px}).value()));
  std::vector<std::uint8_t> frame(sources_px.size());
  const Epochs epochs =
      RunDrive(Simulate(scenario), scenario.path, *MakeMonitor({.cameras = {camera}}), [&](double, Packet& packet) {
        if (packet.images.empty()) return true;
        std::ranges::transform(sources_px, frame.begin(), [&](const Eigen::Vector2d& at_px) {
          const Eigen::Vector2d part = at_px.array() - at_px.array().floor();
          const std::uint8_t* upper =
              &packet.images[0].data[static_cast<int>(at_px.y()) * wide.width_px + static_cast<int>(at_px.x())];
          return std::lround(std::lerp(std::lerp(upper[0], upper[1], part.x()),
                                       std::lerp(upper[wide.width_px], upper[wide.width_px + 1], part.x()), part.y()));
        });
        packet.images[0] = {.width_px = camera.width_px, .height_px = camera.height_px, .data = frame};
        return true;
      });
  const Reply& last = epochs.back().reply;
  EXPECT_EQ(last.vision, VisionStatus::kUsed);
  EXPECT_LT(last.pixels.faulty, 0.15 * last.pixels.in_view);
  EXPECT_NEAR(StateOf(last).gyro_bias_radps.z() / kRadPerDeg, 0.45, 0.06);
}

}  // namespace
}  // namespace ila::testing
