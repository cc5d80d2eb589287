#include "host/estimation/coasting.h"

#include <algorithm>
#include <cmath>

#include "host/sets/matrices.h"

namespace ila {
namespace {

using Eigen::Matrix3d;
using Eigen::MatrixXd;
using Eigen::Vector3d;

// For this long after the movement was last measured, Gaussian noise covers the acceleration. Then its bound is added.
constexpr double kAidedS = 1.5;
constexpr double kVerticalAccelerationShare = 0.15;
// The largest acceleration is this many of its sigmas, and braking or a bend lasts about this long.
constexpr double kAccelerationSigmas = 3;
constexpr double kAccelerationTimeS = 3;
// Bumps and gear changes are quicker than that. As a share of the largest acceleration, in root seconds.
constexpr double kJoltShare = 0.075;
constexpr double kRockingTurnShare = 0.25;
constexpr double kLargestRockRad = 0.03;

Vector3d LargestAccelerationMps2(const Vehicle& vehicle) {
  return vehicle.options().max_acceleration_mps2 * Vector3d(1, 1, kVerticalAccelerationShare);
}

// Singer's model of one axis: position, velocity, and an acceleration of unit variance. Its series for a short time is
// doubled until it is long enough, which is free of the closed form's cancellation.
struct SingerStep {
  Matrix3d transition;
  Matrix3d noise;
};

SingerStep StepSinger(double duration_s) {
  const int doublings = std::max(0, std::ilogb(100 * duration_s / kAccelerationTimeS) + 1);
  const double t = std::ldexp(duration_s, -doublings);
  const double kept = std::exp(-t / kAccelerationTimeS);
  SingerStep step{Matrix3d{{1, t, t * t / 2}, {0, 1, kAccelerationTimeS * (1 - kept)}, {0, 0, kept}},
                  (1 - Square(kept)) * Matrix3d{{t * t * t * t / 20, t * t * t / 8, t * t / 6},
                                                {t * t * t / 8, t * t / 3, t / 2},
                                                {t * t / 6, t / 2, 1}}};
  for (int n = 0; n < doublings; ++n) {
    step.noise += step.transition * step.noise * step.transition.transpose();
    step.transition *= step.transition;
  }
  return step;
}

void Drift(const Coasting& coasting, Vehicle& vehicle) {
  const double t = coasting.duration_s;
  const Vector3d acceleration = LargestAccelerationMps2(vehicle);
  const SingerStep singer = StepSinger(t);
  const Matrix3d jolts =
      Square(kJoltShare * acceleration.x()) * Matrix3d{{t * t * t / 3, t * t / 2, 0}, {t * t / 2, t, 0}, {0, 0, 0}};
  const double unaided_s = std::clamp(coasting.unaided_s + t - kAidedS, 0.0, t);

  constexpr int kSize = axis::kAcceleration + 3;
  PZonotope noise{Eigen::VectorXd::Zero(kSize), MatrixXd::Zero(kSize, 3), MatrixXd::Zero(kSize, kSize)};
  SparseMap change;
  for (int n = 0; n < 3; ++n) {
    const std::array<int, 3> axes = {axis::kPosition + n, axis::kVelocity + n, axis::kAcceleration + n};
    vehicle.filter().values()(axes) = (singer.transition * vehicle.filter().values()(axes)).eval();
    for (int i = 0; i < 3; ++i) {
      for (int j = i; j < 3; ++j) change.Add(axes[i], axes[j], singer.transition(i, j) - (i == j ? 1 : 0));
    }
    noise.covariance(axes, axes) = Square(acceleration[n] / kAccelerationSigmas) * singer.noise + jolts;
    noise.generators(axes[0], n) = Square(unaided_s) / 2 * acceleration[n];
    noise.generators(axes[1], n) = unaided_s * acceleration[n];
  }
  vehicle.filter().Step(change);
  vehicle.AddStepNoise(source::kAcceleration, 0, noise, kSigmaPerHalfWidth);
}

void Turn(const Coasting& coasting, Vehicle& vehicle) {
  const double t = coasting.duration_s;
  const double recent = std::clamp(1 - (vehicle.movement().idle_s + t / 2) / kTurnOnsetS, 0.0, 1.0);
  vehicle.attitude() = (vehicle.attitude() * Exp(recent * t * vehicle.movement().turn_rate_radps)).normalized();
  const double turn_rad =
      std::min(std::numbers::pi, (1 - recent) * t * vehicle.options().max_turn_rate_degps * kRadPerDeg);
  vehicle.AddStepNoise(source::kTurn, axis::kYaw,
                       PZonotope::Box(Eigen::VectorXd::Constant(1, turn_rad), Eigen::VectorXd::Zero(1)), 1);
  vehicle.RelaxTilt(t * (vehicle.Value3(axis::kVelocity).norm() + kRockingMps));
  if (coasting.has_camera) {  // It may be hand-held, and will show how it has rocked.
    const double rocked_rad = std::min(kLargestRockRad, kRockingTurnShare * turn_rad);
    vehicle.filter().AddGaussian(axis::kAttitude, Square(rocked_rad) * Eigen::Matrix2d::Identity());
  }
  vehicle.CheckHeading();
}

// A road vehicle climbs no faster than the road's slope lets it.
void HoldToRoad(double duration_s, Vehicle& vehicle) {
  if (!vehicle.has_position()) return;
  const Vector3d velocity_mps = vehicle.Value3(axis::kVelocity);
  const double variance = vehicle.filter().covariance().diagonal().segment<2>(axis::kVelocity).sum();
  const double speed_mps = std::sqrt(velocity_mps.head<2>().squaredNorm() + std::abs(variance)) + kRockingMps;
  const double repeats = std::max(1.0, kTiltLengthM / (speed_mps * duration_s));
  const double climb_variance = Square(kTiltSigmaRad * speed_mps) * repeats;
  Measurement climb;
  climb.map.Add(climb.Add({-velocity_mps.z(), kTiltGainShare * climb_variance, climb_variance}), axis::kVelocity + 2,
                1);
  vehicle.filter().Update(climb);
}

}  // namespace

void Coast(const Coasting& coasting, Vehicle& vehicle) {
  Drift(coasting, vehicle);
  Turn(coasting, vehicle);
  HoldToRoad(coasting.duration_s, vehicle);
  vehicle.provenance().Coast(coasting.duration_s, vehicle.tuning());
  vehicle.movement().idle_s += coasting.duration_s;
}

void ForgetAcceleration(Vehicle& vehicle) {
  vehicle.Value3(axis::kAcceleration).setZero();
  vehicle.filter().Clear(axis::kAcceleration, 3);
  vehicle.filter().AddGaussian(
      axis::kAcceleration, Matrix3d((LargestAccelerationMps2(vehicle) / kAccelerationSigmas).cwiseAbs2().asDiagonal()));
}

}  // namespace ila
