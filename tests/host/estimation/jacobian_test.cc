// The error set is carried through the estimator's Jacobians. So when noise-free input is off by one of the set's
// generators, the true error that results is a finite difference, and must be what that generator has become.
#include <gtest/gtest.h>

#include "host/estimation/estimator.h"
#include "host/geometry/random.h"
#include "host/gnss/ranging.h"
#include "kernels/reference/depth.h"
#include "tests/support/drives.h"

namespace ila::testing {
namespace {

using Eigen::Vector3d;

constexpr double kSmall = 2e-4;

struct Fault {
  Vector6d start = Vector6d::Zero();  // Truth minus the prior.
  Vector3d gyro_radps = Vector3d::Zero();
  double scale = 0;
  Vector3d camera_radpm = Vector3d::Zero();
  Vector3d camera_mount_rad = Vector3d::Zero();
};

struct Sensors {
  bool ranges = false;
  bool rates = false;
  bool vision = false;
  bool second_prior = false;
};

Scenario ExactScenario() {
  Scenario scenario = OpenRoad(3);
  scenario.path.world_from_body = [](double t) {
    return Pose{Exp({0.02 * t, -0.03 * t, 0.3 * t}), {10 * t, 1.5 * t * t, 0.1 * t * t}};
  };
  scenario.gnss = {
      .bias_m = 0, .variance_m2 = 0, .alleys = {}, .range_rate_sigma_mps = 1e-9, .antenna_in_body_m = {1, -0.5, 1.5}};
  return scenario;
}

struct Estimated {
  Vector6d error;
  PZonotope set;
};

Estimated Estimate(const Fault& fault, const Sensors& sensors) {
  Scenario scenario = ExactScenario();
  if (sensors.rates) scenario.gnss.antenna_in_body_m.setZero();  // Its swing is bounded, and has no row.
  if (!sensors.rates) scenario.gnss.range_rate_sigma_mps = 0;
  // The gains follow the residuals, but hardly those that are well inside a bound.
  scenario.gnss.declared_bound = RangeBound{10, 100};
  const Path& path = scenario.path;
  Options options{.max_generators = kMaxGenerators,
                  .speed_scale_half_width = kSmall,
                  .gyro_bias_half_width_degps = kSmall / kRadPerDeg,
                  .vision_drift_half_width_deg_per_m = kSmall / 10 / kRadPerDeg};
  Estimator estimator({options, scenario.gnss.antenna_in_body_m});
  const auto set_prior = [&](std::int64_t time_ns, const Vector6d& error) {
    Prior prior = path.PriorAt(time_ns);
    prior = {ToGeodetic(EcefFromEnu(prior.position) * -error.head<3>()), Exp(-error.tail<3>()) * prior.enu_from_body,
             PZonotope::Box(Vector6d(1, 1, 1, kSmall, kSmall, kSmall), Vector6d::Zero())};
    estimator.SetPrior(prior);
  };
  estimator.Predict(0, {});
  set_prior(0, sensors.second_prior ? Vector6d::Zero() : fault.start);
  estimator.MarkKeyframe({});

  const std::vector<Gnss> ranges = SimulateGnss(path, scenario.sky, scenario.gnss, 1);
  constexpr std::int64_t kLateNs = kNsPerS / 50;
  std::int64_t last_ns = 0;
  for (std::size_t k = 1; k < ranges.size(); ++k) {
    const std::int64_t time_ns = ranges[k].time_ns + kLateNs;
    Pose step = path.EcefFromBody(last_ns).Inverse() * path.EcefFromBody(time_ns);
    const Vector3d bias_rad = Seconds(time_ns - last_ns) * fault.gyro_radps;
    step = {Exp(Log(step.rotation) + bias_rad), Exp(bias_rad / 2) * step.translation_m / (1 + fault.scale)};
    estimator.Predict(time_ns, Motion{last_ns, step});
    last_ns = time_ns;
    if (sensors.second_prior && k == 8) set_prior(time_ns, fault.start);
    if (sensors.ranges) {
      estimator.TrackSignals(ranges[k]);
      const PredictedRanges predicted = estimator.PredictRanges(ranges[k]);
      estimator.UpdateRanges(ranges[k], predicted, std::vector(predicted.ranges.size(), true));
    }
    if (sensors.vision && k % 3 == 0) {
      Pose seen = path.EcefFromBody(0).Inverse() * path.EcefFromBody(time_ns);
      seen.rotation = Exp(seen.translation_m.norm() * fault.camera_radpm) * seen.rotation;
      const Pose mount{Exp(fault.camera_mount_rad)};
      seen = mount.Inverse() * seen * mount;
      EXPECT_TRUE(estimator.UpdateVision({seen, 1e-8 * Matrix6d::Identity(), Vector6d::Zero()}));
    }
  }
  const State state = estimator.state();
  const Pose ecef_from_enu = EcefFromEnu(state.position);
  const Pose truth = ecef_from_enu.Inverse() * path.EcefFromBody(last_ns);
  Estimated outcome{{}, estimator.vehicle().pose_error()};
  outcome.error << truth.translation_m, Log(truth.rotation * state.enu_from_body.conjugate());
  return outcome;
}

// The generator is `factor` times the fault.
void ExpectGenerator(const Fault& fault, const Sensors& sensors, double factor = 1) {
  const Estimated clean = Estimate({}, sensors);
  const Vector6d metres(1, 1, 1, 30, 30, 30);
  const Vector6d difference = factor * metres.cwiseProduct(Estimate(fault, sensors).error - clean.error);
  const Eigen::MatrixXd generators = metres.asDiagonal() * clean.set.generators;
  ASSERT_GT(difference.norm(), 1e-5);
  EXPECT_LT((generators.colwise() - difference).colwise().norm().minCoeff(), 0.02 * difference.norm())
      << difference.transpose();
}

class EstimatorJacobians : public ::testing::TestWithParam<int> {
 protected:
  static Sensors sensors() {
    return {(GetParam() & 1) != 0, GetParam() == 3, (GetParam() & 4) != 0, (GetParam() & 8) != 0};
  }
};

TEST_P(EstimatorJacobians, OfThePrior) {
  for (int n = 0; n < 6; ++n) {
    SCOPED_TRACE(n);
    ExpectGenerator({.start = (n < 3 ? 1 : kSmall) * Vector6d::Unit(n)}, sensors());
  }
}

TEST_P(EstimatorJacobians, OfTheSensorsBiases) {
  ExpectGenerator({.scale = kSmall}, sensors());
  for (int n = 0; n < 3; ++n) {
    SCOPED_TRACE(n);
    ExpectGenerator({.gyro_radps = kSmall * Vector3d::Unit(n)}, sensors());
    if (sensors().vision) ExpectGenerator({.camera_radpm = kSmall / 10 * Vector3d::Unit(n)}, sensors());
    if (sensors().vision)
      ExpectGenerator({.camera_mount_rad = kSmall * Vector3d::Unit(n)}, sensors(), 6.5 * kRadPerDeg / kSmall);
  }
}

// Odometry alone; with ranges; with their rates; with vision; with both; with a prior after the keyframe.
INSTANTIATE_TEST_SUITE_P(Sensors, EstimatorJacobians, ::testing::Values(0, 1, 3, 4, 5, 12));

// With the heading unknown, the error is linear in its cosine and sine.
TEST(Jacobians, OfTheUnknownHeading) {
  Estimator estimator{Settings()};
  const Scenario scenario = ExactScenario();
  GnssModel model = scenario.gnss;
  model.antenna_in_body_m.setZero();
  estimator.Predict(0, {});
  estimator.PredictRanges(SimulateGnss(scenario.path, scenario.sky, model, 1)[0]);
  estimator.Predict(kNsPerS, Motion{0, {Eigen::Quaterniond::Identity(), {7, 3, 0}}});
  const Eigen::MatrixXd generators = estimator.vehicle().pose_error().generators.topRows<2>();
  for (const Eigen::Vector2d& moved_m : {Eigen::Vector2d(7, 3), Eigen::Vector2d(-3, 7)}) {
    EXPECT_LT((generators.colwise() - moved_m).colwise().norm().minCoeff(), 1e-9);
  }
}

TEST(Jacobians, OfARangeAndItsRate) {
  const Scenario scenario = ExactScenario();
  const Vector3d antenna_m = scenario.path.EcefFromBody(0).translation_m;
  const Vector3d velocity_mps(12, -7, 3);
  for (std::size_t i = 0; i < 8; ++i) {
    const Signal signal = scenario.sky(0)[i];
    const LineOfSight sight = LookAt(signal, antenna_m);
    for (int n = 0; n < 3; ++n) {
      EXPECT_NEAR(LookAt(signal, antenna_m + Vector3d::Unit(n)).range_m - sight.range_m, -sight.to_satellite_ecef[n],
                  1e-5);
    }
    const double rate_mps = LookAt(scenario.sky(kNsPerS / 2)[i], antenna_m + velocity_mps / 2).range_m -
                            LookAt(scenario.sky(-kNsPerS / 2)[i], antenna_m - velocity_mps / 2).range_m;
    EXPECT_NEAR(PredictRangeRateMps(signal, signal.rate.value_or(RangeRate()), antenna_m, velocity_mps), rate_mps,
                1e-5);
  }
}

TEST(Jacobians, OfTheEpipolarResidualAndOfACamerasStep) {
  Random random(1);
  const auto any = [&] { return Vector3d{random.Gaussian(), random.Gaussian(), random.Gaussian()}; };
  const Vector3d earlier = any();
  const Vector3d turned = any();
  const Vector3d direction = any().normalized();
  const Pose body_from_camera{Exp(any()), any()};
  for (int n = 0; n < 6; ++n) {
    const Vector6d step = 1e-7 * Vector6d::Unit(n);
    const double moved = earlier.dot((direction + step.tail<3>()).normalized().cross(Exp(step.head<3>()) * turned));
    EXPECT_NEAR(kernels::reference::EpipolarRow(earlier, turned, direction)[n],
                (moved - earlier.dot(direction.cross(turned))) / 1e-7, 1e-5);
    const Pose body_step = body_from_camera * Pose{Exp(step.tail<3>()), step.head<3>()} * body_from_camera.Inverse();
    Vector6d wanted;
    wanted << body_step.translation_m, Log(body_step.rotation);
    EXPECT_LT((Adjoint(body_from_camera) * step - wanted).norm(), 1e-12);
  }
}

}  // namespace
}  // namespace ila::testing
