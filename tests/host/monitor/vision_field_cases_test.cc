// What happens to cameras on real vehicles, on rendered frames with exact truth.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "host/simulation/attention_workload.h"
#include "tests/support/drives.h"

namespace ila::testing {
namespace {

// Changes each frame's grey levels.
Tamper EachFrame(const std::function<void(double, GreyImage&)>& change) {
  return [change, copy = std::make_shared<GreyImage>()](double time_s, Packet& packet) {
    packet.pixel_detail = PixelDetail::kAll;
    for (Image& image : packet.images) {
      *copy = {image.width_px, image.height_px, {image.data.begin(), image.data.end()}};
      change(time_s, *copy);
      image.data = copy->pixels;
    }
    return true;
  };
}

double UsedShare(const Epochs& epochs, double from_s = 0.5) {
  const auto first = epochs.begin() + (&At(epochs, from_s) - epochs.data());
  const auto used =
      std::count_if(first, epochs.end(), [](const Epoch& epoch) { return epoch.reply.vision == VisionStatus::kUsed; });
  return static_cast<double>(used) / static_cast<double>(epochs.end() - first);
}

double HeadingDriftDeg(const Scenario& scenario, const Epochs& epochs) {
  const auto error_deg = [&](const Epoch& epoch) {
    return HeadingDeg(StateOf(epoch.reply).enu_from_body) -
           HeadingDeg(scenario.path.PriorAt(epoch.reply.time_ns).enu_from_body);
  };
  return std::abs(error_deg(epochs.back()) - error_deg(epochs.front()));
}

Rendering RenderAt(const Scenario& scenario, double time_s) {
  Rendering rendering;
  Street(scenario.blocks, scenario.seed)
      .Render(scenario.camera, scenario.path.world_from_body(time_s) * scenario.camera.body_from_camera, time_s, 1,
              rendering);
  return rendering;
}

// The rendered depths of this frame, as a client would send them.
Keyframe TrueKeyframe(const Scenario& scenario, double time_s) {
  const Rendering rendering = RenderAt(scenario, time_s);
  Keyframe keyframe;
  for (const kernels::Candidate& pixel : SteepestPixels(rendering.grey, 3000)) {
    keyframe.u_px.push_back(static_cast<float>(pixel.u_px));
    keyframe.v_px.push_back(static_cast<float>(pixel.v_px));
    keyframe.inverse_depth_per_m.push_back(1 / rendering.depth_m[pixel.v_px * rendering.grey.width + pixel.u_px]);
    keyframe.inverse_depth_sigma_per_m.push_back(0.002F);
    keyframe.ids.push_back(7 * keyframe.ids.size() + 1000);
  }
  return keyframe;
}

// A gyro this bad turns the heading by 0.4 degrees a second, unless the camera holds it.
Scenario BadGyro(double duration_s, double speed_mps = 4) {
  Scenario scenario = CameraStreet(duration_s, speed_mps);
  scenario.odometry.yaw_rate_error_degps = 0.4;
  return scenario;
}

TEST(Vision, HoldsTheHeadingWhileTheBoundGrowsWithDistance) {
  const Scenario scenario = BadGyro(8);
  const Epochs epochs = RunScenario(scenario);
  EXPECT_EQ(epochs[0].reply.vision, VisionStatus::kNoKeyframe);
  EXPECT_EQ(UsedShare(epochs), 1);
  EXPECT_LT(HeadingDriftDeg(scenario, epochs), 0.3);
  for (int second = 1; second <= 8; ++second)
    EXPECT_GT(At(epochs, second).reply.hpl_m, At(epochs, second - 1).reply.hpl_m);

  const Epochs blind = RunScenario(scenario, {}, {.policy = Policy::kGnssOnly});
  EXPECT_EQ(blind.back().reply.vision, VisionStatus::kOff);
  EXPECT_GT(HeadingDriftDeg(scenario, blind), 3);
  EXPECT_GT(blind.back().reply.hpl_m, epochs.back().reply.hpl_m);
}

TEST(Vision, BorrowedDepthIsNoNewsAboutScale) {
  const Epochs epochs = RunScenario(CameraStreet(8));
  EXPECT_GT(epochs.back().reply.hpl_m, 32 * Options().speed_scale_half_width + 0.5);
  EXPECT_NEAR(StateOf(epochs.back().reply).speed_scale, 1, 0.003);
}

TEST(Vision, TheReferenceBackEndGivesTheSameTrack) {
  const Scenario scenario = BadGyro(1.5);
  const Epochs reference =
      RunDrive(Simulate(scenario), scenario.path, *MakeMonitor(SetupFor(scenario), BackendKind::kReference));
  EXPECT_LT(LargestDistanceM(reference, RunScenario(scenario)), 0.01);
}

class Occluder : public ::testing::TestWithParam<std::tuple<bool, int>> {};

// A van crosses ahead. Each key pixel is judged by what the renderer drew where it falls.
TEST_P(Occluder, IsMarkedFaultyWithinThreeFrames) {
  const auto [own_keyframe, seed] = GetParam();
  Scenario scenario = CameraStreet(1.3, 1.4, seed);
  Scenario crossed = scenario;
  crossed.blocks.push_back({{9, -1.5, 0}, {11, 2.5, 2.8}, {0, -1.5, 0}});
  const Drive clear = Simulate(scenario);
  Drive drive = Simulate(crossed);
  ASSERT_TRUE(clear.footage && drive.footage);
  if (!clear.footage || !drive.footage) return;
  // The van appears just after a keyframe that has depth.
  std::size_t appears = 7;
  if (!own_keyframe) {
    const Epochs plain = RunScenario(scenario);
    for (appears = 2; !plain.at(appears - 1).reply.new_keyframe;) ++appears;
  }
  drive.footage->load = [&, with_van = drive.footage->load, without = clear.footage->load](std::size_t i) {
    return i < appears ? without(i) : with_van(i);
  };
  const Epochs epochs = RunDrive(drive, scenario.path, *MakeMonitor(SetupFor(scenario)),
                                 [&, own = own_keyframe](double t, Packet& packet) {
                                   packet.pixel_detail = PixelDetail::kAll;
                                   if (own && std::abs(t - 0.6) < 0.01) packet.keyframe = TrueKeyframe(scenario, t);
                                   return true;
                                 });

  const Epoch& third = epochs.at(appears + 2);
  const Rendering truth = RenderAt(crossed, third.time_s);
  const PixelVerdicts& pixels = third.reply.pixels;
  std::array<double, 2> seen{};
  std::array<double, 2> faulty{};
  for (std::size_t i = 0; i < pixels.ids.size(); ++i) {
    if (pixels.verdicts[i].outcome == Outcome::kOutOfView) continue;
    const int moving = truth.moving[std::lround(pixels.v_px[i]) * truth.grey.width + std::lround(pixels.u_px[i])];
    ++seen[moving];
    if (pixels.verdicts[i].outcome == Outcome::kFaulty) ++faulty[moving];
  }
  EXPECT_GT(seen[1], 200);
  EXPECT_GE(faulty[1] / seen[1], 0.9);
  EXPECT_LE(faulty[0] / seen[0], 0.15);
  RecordProperty("occluded_faulty", std::to_string(faulty[1] / seen[1]));
  RecordProperty("static_faulty", std::to_string(faulty[0] / seen[0]));
}

INSTANTIATE_TEST_SUITE_P(Keyframes, Occluder, ::testing::Combine(::testing::Bool(), ::testing::Values(1, 2, 3)));

TEST(Vision, AClientsKeyframesReplaceTheBuiltInOnes) {
  const Scenario scenario = BadGyro(3);
  const Keyframe first = TrueKeyframe(scenario, 0);
  const Epochs epochs = RunScenario(scenario, [&](double t, Packet& packet) {
    packet.pixel_detail = t < 0.15 ? PixelDetail::kAll : PixelDetail::kSelected;
    if (std::lround(10 * t) % 5 == 0) packet.keyframe = TrueKeyframe(scenario, t);
    return true;
  });
  for (std::size_t i = 0; i < epochs.size(); ++i) EXPECT_EQ(epochs[i].reply.new_keyframe, i % 5 == 0);
  EXPECT_EQ(epochs[1].reply.pixels.ids, first.ids);
  EXPECT_EQ(epochs[2].reply.pixels.ids.size(), epochs[2].reply.pixels.selected);
  EXPECT_EQ(UsedShare(epochs, 0.1), 1);
  EXPECT_LT(HeadingDriftDeg(scenario, epochs), 0.15);
}

TEST(Vision, WorksWithoutOdometry) {
  Scenario scenario = CameraStreet(6);
  scenario.odometry.rate_hz = 0;
  scenario.gnss = {.alleys = {}, .range_rate_sigma_mps = 0.05};
  const Epochs epochs = RunScenario(scenario);
  EXPECT_GT(UsedShare(epochs, 1), 0.95);
  EXPECT_EQ(CountOverBound(epochs), 0);
}

TEST(VisionFieldCases, TheCamerasLeverArmAndTurnAreApplied) {
  Scenario scenario = BadGyro(5);
  scenario.path.world_from_body = [](double t) { return Pose{Exp({0, 0, 0.3 * std::sin(t)}), {4 * t, 0, 0.6}}; };
  scenario.camera.body_from_camera = {Exp({0, 0.05, 0.3}) * ForwardCamera().rotation, {1, -0.5, 1}};
  const Epochs epochs = RunScenario(scenario);
  EXPECT_EQ(UsedShare(epochs), 1);
  EXPECT_LT(HeadingDriftDeg(scenario, epochs), 0.3);
}

TEST(VisionFieldCases, SensorsAtTheirOwnRatesAndDroppedFrames) {
  Scenario scenario = BadGyro(6);
  scenario.gnss = {.rate_hz = 3, .offset_s = 0.037, .alleys = {}};
  const Epochs epochs = RunScenario(scenario, [](double t, Packet& packet) {
    if (std::lround(10 * t) % 7 >= 5) packet.images.clear();
    return true;
  });
  int frames = 0;
  int fixes = 0;
  for (const Epoch& epoch : epochs) {
    frames += epoch.reply.vision == VisionStatus::kUsed ? 1 : 0;
    fixes += Count(epoch.reply, Outcome::kSelected) == 8 ? 1 : 0;
  }
  EXPECT_GE(frames, 42);
  EXPECT_EQ(fixes, 18);
  EXPECT_LT(HeadingDriftDeg(scenario, epochs), 0.4);
}

TEST(VisionFieldCases, PixelsStaySelectedWhenTheExposureDoubles) {
  const Epochs epochs = RunScenario(BadGyro(2), EachFrame([](double t, GreyImage& image) {
                                      for (std::uint8_t& grey : image.pixels)
                                        grey =
                                            static_cast<std::uint8_t>(std::min(255.0, grey * (t < 0.95 ? 0.65 : 1.3)));
                                    }));
  const PixelVerdicts& pixels = At(epochs, 1).reply.pixels;
  EXPECT_EQ(UsedShare(epochs), 1);
  EXPECT_GE(pixels.selected, 600);
  EXPECT_LT(pixels.faulty, 0.15 * pixels.in_view);
}

TEST(VisionFieldCases, ABlankDarkOrSaturatedViewIsLeftOutAndVisionReturns) {
  for (const std::uint8_t grey : {0, 2, 120, 255}) {
    const Epochs epochs = RunScenario(BadGyro(3), EachFrame([&](double t, GreyImage& image) {
                                        if (t > 0.95 && t < 1.95)
                                          std::fill(image.pixels.begin(), image.pixels.end(), grey);
                                      }));
    for (const double time_s : {1.0, 1.5, 1.9})
      EXPECT_EQ(At(epochs, time_s).reply.vision, VisionStatus::kBlank) << +grey;
    EXPECT_EQ(UsedShare(epochs, 2.4), 1) << +grey;
    EXPECT_EQ(CountOverBound(epochs), 0);
  }
}

TEST(VisionFieldCases, StandingForAMinuteGivesNoDepthNoDriftAndNoShrinkingBound) {
  Scenario scenario = BadGyro(60, 0);
  scenario.frame_rate_hz = 4;
  const Epochs epochs = RunScenario(scenario);
  EXPECT_EQ(std::count_if(epochs.begin(), epochs.end(), [](const Epoch& epoch) { return epoch.reply.new_keyframe; }),
            1);
  EXPECT_LT(HorizontalOffsetM(StateOf(epochs.front().reply).position, StateOf(epochs.back().reply).position).norm(),
            0.03);
  EXPECT_LT(HeadingDriftDeg(scenario, epochs), 0.05);
  EXPECT_GE(epochs.back().reply.hpl_m, epochs.front().reply.hpl_m);
}

TEST(VisionFieldCases, ALorryThatFillsHalfTheViewDoesNotEscapeTheBound) {
  for (const Eigen::Vector3d& velocity_mps :
       {Eigen::Vector3d(4, 0, 0), {4.5, 0.03, 0}, {3, -0.05, 0}, {0.3, 0.05, 0}}) {
    Scenario scenario = BadGyro(6);
    scenario.blocks.push_back({{3, 1, 0}, {45, 3.5, 4}, velocity_mps});
    const Rendering view = RenderAt(scenario, 3);
    EXPECT_GT(std::count(view.moving.begin(), view.moving.end(), 1), 0.3 * static_cast<double>(view.moving.size()));
    EXPECT_EQ(CountOverBound(RunScenario(scenario)), 0) << velocity_mps.transpose();
  }
}

TEST(VisionFieldCases, AMaskHidesTheBonnet) {
  Scenario scenario = BadGyro(3);
  const std::ptrdiff_t top = std::ptrdiff_t{190} * scenario.camera.width_px;
  const GreyImage bonnet = RenderAt(scenario, 0).grey;
  scenario.camera.mask.assign(bonnet.pixels.size(), 1);
  std::fill(scenario.camera.mask.begin() + top, scenario.camera.mask.end(), 0);
  const Epochs epochs =
      RunScenario(scenario, EachFrame([&](double, GreyImage& image) {
                    std::copy(bonnet.pixels.begin(), bonnet.pixels.end() - top, image.pixels.begin() + top);
                  }));
  for (const Epoch& epoch : epochs) {
    const PixelVerdicts& pixels = epoch.reply.pixels;
    for (std::size_t i = 0; i < pixels.ids.size(); ++i)
      ASSERT_FALSE(pixels.verdicts[i].outcome == Outcome::kSelected && pixels.v_px[i] > 190);
  }
  EXPECT_EQ(UsedShare(epochs), 1);
  EXPECT_LT(HeadingDriftDeg(scenario, epochs), 0.2);
}

TEST(VisionFieldCases, OddSizesStridesAndEveryFormatWork) {
  for (const auto& [width, height, format] : {std::tuple(644, 484, PixelFormat::kMono8),
                                              {321, 243, PixelFormat::kMono16},
                                              {321, 243, PixelFormat::kBgr8},
                                              {1920, 1080, PixelFormat::kRgb8}}) {
    Scenario scenario = BadGyro(0.6);
    scenario.camera = {0, width, height, 0.7 * width, 0.7 * width, width / 2.0, height / 2.0};
    std::vector<std::uint8_t> data;
    const Epochs epochs = RunScenario(scenario, [&, format = format](double, Packet& packet) {
      Image& image = packet.images.at(0);
      const int bytes = BytesPerPixel(format);
      image.stride_bytes = bytes * image.width_px + 13;
      data.assign(static_cast<std::size_t>(image.stride_bytes) * image.height_px, 99);
      for (std::size_t i = 0; i < image.data.size(); ++i) {
        std::uint8_t* pixel = &data[i / image.width_px * image.stride_bytes + i % image.width_px * bytes];
        std::fill_n(pixel, bytes, image.data[i]);
        if (format != PixelFormat::kMono16) continue;
        pixel[0] = static_cast<std::uint8_t>(image.data[i] << 4);  // Twelve bits.
        pixel[1] = image.data[i] >> 4;
      }
      image.format = format;
      image.data = data;
      return true;
    });
    EXPECT_EQ(UsedShare(epochs, 0.2), 1) << width;
    EXPECT_EQ(LargestDistanceM(epochs, RunScenario(scenario)), 0);
  }
}

TEST(ForOtherEstimators, PixelsComeWithTheirPlacesAndDepthsInTheKeyframe) {
  const Scenario scenario = CameraStreet(2);
  const Epochs epochs =
      RunDrive(Simulate(scenario), scenario.path, *MakeMonitor(SetupFor(scenario)), [](double, Packet& packet) {
        packet.pixel_detail = PixelDetail::kSelected;
        return packet.want_pixel_depths = true;
      });
  const auto made =
      std::find_if(epochs.rbegin() + 1, epochs.rend(), [](const Epoch& epoch) { return epoch.reply.new_keyframe; });
  const Rendering rendering = RenderAt(scenario, Seconds(made->reply.time_ns - scenario.path.start_ns));
  const PixelVerdicts& pixels = made[-1].reply.pixels;
  const Keyframe& keys = pixels.keyframe;
  ASSERT_EQ(keys.u_px.size(), pixels.selected);
  ASSERT_GT(pixels.selected, 500);
  int within = 0;
  for (int i = 0; i < pixels.selected; ++i) {
    const float depth_m =
        rendering.depth_m[std::lround(keys.v_px[i]) * rendering.grey.width + std::lround(keys.u_px[i])];
    const double allowed =
        3 * keys.inverse_depth_sigma_per_m.at(i) + keys.inverse_depth_half_width_per_m.at(i) + 0.02 / depth_m;
    within += std::abs(keys.inverse_depth_per_m.at(i) - 1 / depth_m) < allowed ? 1 : 0;
  }
  EXPECT_GT(within, 0.9 * pixels.selected);
}

TEST(ForOtherEstimators, ABudgetIsMetWithSoundPixelsAndLeavesOurEstimateAlone) {
  const Scenario scenario = CameraStreet(1.5);
  const auto run = [&](int budget) {
    return RunDrive(Simulate(scenario), scenario.path, *MakeMonitor(SetupFor(scenario)), [&](double, Packet& packet) {
      packet.pixel_detail = PixelDetail::kAll;
      packet.vision_budget = budget;
      return true;
    });
  };
  const Epochs free = run(0);
  const Epochs thrifty = run(100);
  EXPECT_EQ(LargestDistanceM(free, thrifty), 0);
  const PixelVerdicts& pixels = thrifty.back().reply.pixels;
  EXPECT_EQ(pixels.selected, 100);
  EXPECT_EQ(std::ranges::count(pixels.verdicts, Outcome::kSelected, &Verdict::outcome), 100);
  for (std::size_t i = 0; i < pixels.verdicts.size(); ++i)
    ASSERT_EQ(pixels.verdicts[i].outcome > Outcome::kNotNeeded,
              free.back().reply.pixels.verdicts.at(i).outcome > Outcome::kNotNeeded);
}

// Nearly all of the landmarks see only east, and the others one further axis each.
TEST(ForOtherEstimators, ABudgetOfFeaturesCoversEveryAxis) {
  Packet packet{.prior = Prior{{48, 11, 500}}, .vision_budget = 30};
  for (int i = 0; i < 600; ++i) {
    packet.landmarks.ids.push_back(i);
    for (int n = 0; n < 6; ++n) packet.landmarks.jacobians.push_back(n == (i % 60 < 6 ? i % 60 : 0) ? 1 : 0);
    packet.landmarks.innovations.push_back(i == 1 ? 50 : 0);
    packet.landmarks.variances.push_back(1);
  }
  const Reply reply = MustAttend(*MakeMonitor({}), packet);
  std::array<int, 6> by_axis{};
  for (int i = 0; i < 600; ++i)
    by_axis[i % 60 < 6 ? i % 60 : 0] += reply.landmarks[i].outcome == Outcome::kSelected ? 1 : 0;
  EXPECT_EQ(reply.landmarks[1].outcome, Outcome::kFaulty);
  EXPECT_EQ(std::ranges::count(reply.landmarks, Outcome::kSelected, &Verdict::outcome), 30);
  EXPECT_GE(std::ranges::min(by_axis), 3);
}

}  // namespace
}  // namespace ila::testing
