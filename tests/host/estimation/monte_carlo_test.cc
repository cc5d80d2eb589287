// Whether the protection level holds when every bounded error sits at the edge of its bound.
#include <gtest/gtest.h>

#include <cmath>

#include "host/datasets/packet_sequence.h"
#include "host/estimation/measurement.h"
#include "host/estimation/provenance.h"
#include "host/geometry/random.h"
#include "host/gnss/ranging.h"
#include "host/monitor/tuned_monitor.h"
#include "tests/support/drives.h"

namespace ila::testing {
namespace {

constexpr double kRisk = 0.01;
constexpr int kDrives = 120;

// The share of epochs over the bound, when the true errors are `excess` times what the options say.
double ShareOverBound(double excess) {
  Options options{.integrity_risk = kRisk,
                  .max_generators = 200,
                  .range_half_width_m = 5 / excess,
                  .range_variance_m2 = 4 / (excess * excess),
                  .gate_half_width_m = 0};
  const Options real;
  options.speed_scale_half_width /= excess;
  options.gyro_bias_half_width_degps /= excess;
  int over = 0;
  int epochs = 0;
  for (int seed = 0; seed < kDrives; ++seed) {
    Random random(seed, 7);
    Scenario scenario = OpenRoad(30, seed);
    scenario.gnss = {.rate_hz = 2, .bias_m = 0, .variance_m2 = 0, .alleys = {}, .declared_bound = {}};
    scenario.odometry.speed_error = random.Sign() * real.speed_scale_half_width;
    scenario.odometry.yaw_rate_error_degps = random.Sign() * real.gyro_bias_half_width_degps;
    scenario.surveyed_start = seed % 2 == 0;
    std::vector<SkyPlace> places;
    for (int k = 0, count = 4 + seed % 5; k < count; ++k)
      places.push_back({360.0 * k / count + random.Uniform(0, 40), k == 0 ? 75 : random.Uniform(15, 50)});
    const Geodetic place = scenario.path.PriorAt(0).position;
    scenario.sky = BuiltInSky(place, 0, places);
    Drive drive = Simulate(scenario);
    if (seed % 3 == 0) drive.odometry.clear();

    // The biases all push one way, which is what the residuals show least, and at some time they turn round.
    const Eigen::Vector3d push =
        EcefFromEnu(place).rotation * LevelAttitude(random.Uniform(0, 360)) * Eigen::Vector3d::UnitX();
    const double turn_s = random.Uniform(0, 60);
    const auto monitor = MakeMonitor(SetupFor(scenario, options));
    PacketSequence sequence(drive);
    for (Packet packet; sequence.Next(packet); ++epochs) {
      if (!packet.gnss) continue;
      for (Signal& signal : packet.gnss->signals) {
        const double side =
            LookAt(signal, ToEcef(place)).to_satellite_ecef.dot(push) * (turn_s - Seconds(packet.time_ns));
        signal.pseudorange_m += std::copysign(5, side) + random.Gaussian(2);
      }
      const Reply reply = MustAttend(*monitor, packet);
      if (HorizontalOffsetM(scenario.path.PriorAt(packet.time_ns).position, StateOf(reply).position).norm() >
          reply.hpl_m)
        ++over;
    }
  }
  return static_cast<double>(over) / epochs;
}

// The same for the built-in model, with phase, two bands and an ionosphere. Most of each satellite's lasting error
// pushes one way.
double ShareOverModelsBound(double excess) {
  constexpr double kLastingSigmaM = 6;
  const Options options{
      .integrity_risk = kRisk, .max_generators = 200, .range_lasting_sigma_m = kLastingSigmaM / excess};
  int over = 0;
  std::size_t count = 0;
  for (int seed = 0; seed < kDrives / 3; ++seed) {
    Random random(seed, 8);
    Scenario scenario = OpenRoad(40, seed);
    scenario.gnss = {.rate_hz = 1,
                     .bias_m = 0,
                     .variance_m2 = 0.3,
                     .alleys = {},
                     .range_rate_sigma_mps = 0.03,
                     .declared_bound = {},
                     .phase_sigma_m = 0.003,
                     .second_band = seed % 2 == 0,
                     .ionosphere_m = 3};
    if (seed % 4 != 0) scenario.odometry.rate_hz = 0;
    const Geodetic place = scenario.path.PriorAt(0).position;
    const Eigen::Vector3d push =
        EcefFromEnu(place).rotation * LevelAttitude(random.Uniform(0, 360)) * Eigen::Vector3d::UnitX();
    std::array<double, 8> own{};
    for (double& share : own) share = random.Gaussian(0.1);
    const Epochs epochs = RunUnchecked(
        Simulate(scenario), scenario.path, *MakeMonitor(SetupFor(scenario, options)),
        EachSignal([&](double, int, Signal& signal) {
          const double along = LookAt(signal, ToEcef(place)).to_satellite_ecef.dot(push);
          signal.pseudorange_m += kLastingSigmaM * (std::numbers::sqrt2 * along + own.at(signal.id.satellite - 1));
        }));
    over += CountOverBound(epochs);
    count += epochs.size();
  }
  return over / static_cast<double>(count);
}

struct Reckoned {
  double over_share = 0;
  double last_bound_m = 0;  // The mean over the drives.
};

// A kilometre with odometry and no phase. Each satellite's bias swings between the edges of the model's at a phase of
// its own, or else all push one way at `lined_up` times that size.
Reckoned DriveWithDeadReckoning(const Tuning& tuning, double lined_up = 0) {
  constexpr int kCount = kDrives / 4;
  Reckoned result;
  for (int seed = 0; seed < kCount; ++seed) {
    Random random(seed, 9);
    Scenario scenario = OpenRoad(100, seed);
    scenario.gnss = {.rate_hz = 1,
                     .bias_m = 0,
                     .variance_m2 = 0.3,
                     .alleys = {},
                     .range_rate_sigma_mps = 0.03,
                     .declared_bound = {}};
    const Geodetic place = scenario.path.PriorAt(0).position;
    const Eigen::Vector3d push =
        EcefFromEnu(place).rotation * LevelAttitude(random.Uniform(0, 360)) * Eigen::Vector3d::UnitX();
    std::array<double, 8> phases{};
    for (double& phase : phases) phase = random.Uniform(0, 2 * std::numbers::pi);
    const Options options{.integrity_risk = kRisk, .max_generators = 200};
    const Epochs epochs = RunUnchecked(
        Simulate(scenario), scenario.path, *CreateTunedMonitor({options}, {BackendKind::kCpu, 1}, tuning).value(),
        EachSignal([&](double t, int i, Signal& signal) {
          const double along = LookAt(signal, ToEcef(place)).to_satellite_ecef.dot(push);
          signal.pseudorange_m +=
              tuning.unlocked_bias_m * (lined_up > 0 ? lined_up * along : std::sin(phases.at(i) + t / 100));
        }));
    result.over_share += CountOverBound(epochs) / static_cast<double>(kCount * epochs.size());
    result.last_bound_m += epochs.back().reply.hpl_m / kCount;
  }
  return result;
}

TEST(MonteCarlo, DeadReckoningNarrowsTheBoundAndItHolds) {
  const Reckoned narrowed = DriveWithDeadReckoning({});
  EXPECT_LE(narrowed.over_share, kRisk);
  EXPECT_LT(narrowed.last_bound_m, 0.9 * DriveWithDeadReckoning({.independent_share = 0}).last_bound_m);
}

TEST(MonteCarlo, TheSameTestSeesBiasesThatLineUpFail) {
  EXPECT_GT(DriveWithDeadReckoning({}, 5).over_share, 2 * kRisk);
}

// The rule alone, with nothing else in the set to spare: thirty biases, and Gaussian noise.
TEST(MonteCarlo, IndependentBiasesStayWithinTheirRootSumOfSquares) {
  constexpr int kBiases = 30;
  constexpr int kDraws = 20'000;
  Random random(3);
  PZonotope worst{Vector6d::Zero(), Eigen::MatrixXd::Zero(6, kBiases), Matrix6d::Identity()};
  for (auto generator : worst.generators.colwise()) generator.head<2>() << random.Gaussian(0.4), random.Gaussian(0.4);
  Provenance provenance;
  for (int epoch = 0; epoch < 200; ++epoch) {
    provenance.Reckon(15);
    provenance.Meet({.duration_s = 1, .heading_known = true}, {});
  }
  const auto bound_m = [&] {
    PZonotope error = worst;
    provenance.Correct(std::vector<Source>(kBiases, source::kReflection), {}, error);
    return HorizontalBound(error, kRisk);
  };
  const double narrowed_m = bound_m();
  int over = 0;
  for (int draw = 0; draw < kDraws; ++draw) {
    Eigen::Vector2d error_m(random.Gaussian(1), random.Gaussian(1));
    for (const auto& generator : worst.generators.colwise())
      error_m += std::sin(random.Uniform(0, 2 * std::numbers::pi)) * generator.head<2>();
    over += error_m.norm() > narrowed_m ? 1 : 0;
  }
  EXPECT_LE(over, kRisk * kDraws);
  EXPECT_LT(narrowed_m, 0.6 * HorizontalBound(worst, kRisk));

  provenance.Coast(30, {});
  EXPECT_NEAR(bound_m(), HorizontalBound(worst, kRisk), 0.01);
}

TEST(MonteCarlo, TheBuiltInModelsBoundHoldsAtTheConfiguredRisk) { EXPECT_LE(ShareOverModelsBound(1), kRisk); }

TEST(MonteCarlo, TheSameTestSeesAnUnderstatedModelFail) { EXPECT_GT(ShareOverModelsBound(8), 2 * kRisk); }

TEST(MonteCarlo, TheBoundHoldsAtTheConfiguredRisk) { EXPECT_LE(ShareOverBound(1), kRisk); }

TEST(MonteCarlo, TheSameTestSeesUnderstatedBoundsFail) { EXPECT_GT(ShareOverBound(8), 2 * kRisk); }

}  // namespace
}  // namespace ila::testing
