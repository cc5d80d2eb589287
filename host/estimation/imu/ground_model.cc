#include "host/estimation/imu/ground_model.h"

#include <algorithm>
#include <cmath>

#include "host/sets/matrices.h"

namespace ila {
namespace {

constexpr double kRowGateSigmas = 4;
constexpr double kAxleSigmaM = 1;

// A vehicle is wheeled once it has rolled for this long without sliding. A second of sliding undoes this many, and the
// count stays within this many times the first, either way.
constexpr double kWheeledAfterS = 3;
constexpr double kSlidingWeight = 4;
constexpr double kRolledLimit = 3;
constexpr double kRollingMps = 0.2;
// While the heading is in doubt, sliding would fit too. So only movement within this angle of the axis counts.
constexpr double kAheadRad = 0.1;
// Tyres and springs give way: the body slips or pitches by this angle for each m/s^2. That lasts about this long.
constexpr double kComplianceRadPerMps2 = 0.005;
constexpr double kSideslipTimeS = 1;

// A steady IMU may also be moving smoothly. So a standstill needs a speed that cannot be told from zero, and that is
// known to this share of the vehicle's recent top speed, and to this at least.
constexpr double kRestSigmas = 3;
constexpr double kRestShareOfTopSpeed = 0.15;
constexpr double kLargestRestDoubtMps = 1;
constexpr double kTopSpeedTimeS = 300;
// More doubt is allowed where the vibration has fallen to this share of what it has lately been while rolling.
constexpr double kQuietShare = 0.25;
constexpr double kQuietRestDoubtMps = 5;
constexpr double kRollingTimeS = 30;
// Nor may it be braking steadily.
constexpr double kRestAccelerationMps2 = 0.2;
constexpr double kRestMps = 0.02;
constexpr double kRestTurnRadps = 0.01 * kRadPerDeg;
// It ends when the force changes by this, and a gentle start then gets this long to show.
constexpr double kRestForceChangeMps2 = 0.06;
constexpr double kUnrestS = 2;

}  // namespace

bool AddGatedRow(const DualScalar& miss, const Measurement::Row& noise, const Filter& filter,
                 Measurement& measurement) {
  if (Square(miss.value) > Square(kRowGateSigmas) * (noise.variance + VarianceOf(miss, filter))) return false;
  Measurement::Row row = noise;
  row.innovation = -miss.value;
  measurement.map.Add(measurement.Add(row), 0, miss.rows);
  return true;
}

void GroundModel::AddBlocks(Filter& filter) { filter.AddVariance(filter.Add(kAxleBlock).axis, Square(kAxleSigmaM)); }

bool GroundModel::is_wheeled() const { return rolled_s_ >= kWheeledAfterS; }

bool GroundModel::DetectRest(const BodyMotion& body, const Vibration& vibration, const std::optional<Wheels>& wheels,
                             double duration_s, const Filter& filter) {
  const double speed_mps = body.velocity_mps.value.head<2>().norm();
  const double doubt_mps =
      kRestSigmas * std::sqrt(VarianceOf(body.velocity_mps[0], filter) + VarianceOf(body.velocity_mps[1], filter));
  top_speed_mps_ =
      std::max(speed_mps - doubt_mps, top_speed_mps_ * std::exp(stands() ? 0 : -duration_s / kTopSpeedTimeS));
  const Eigen::Vector3d force_mps2 = vibration.Mean().head<3>();
  const double shaking = vibration.densities2().head<3>().sum();
  if (speed_mps > doubt_mps + kLargestRestDoubtMps)
    rolling_shaking_ += -std::expm1(-duration_s / kRollingTimeS) * (shaking - rolling_shaking_);
  const double allowed_mps = shaking < Square(kQuietShare) * rolling_shaking_
                                 ? kQuietRestDoubtMps
                                 : std::min(kLargestRestDoubtMps, kRestShareOfTopSpeed * top_speed_mps_);
  const bool plain = wheels ? wheels->stand : doubt_mps < allowed_mps;
  const bool rests =
      vibration.IsSteady() && std::abs(body.trail.Since(1)[0]) < kRestAccelerationMps2 && plain &&
      speed_mps < doubt_mps + kRestSigmas * kRestMps &&
      (rest_force_mps2_ ? (force_mps2 - *rest_force_mps2_).norm() < kRestForceChangeMps2 : unrest_s_ > kUnrestS);
  unrest_s_ = stands() ? 0 : unrest_s_ + duration_s;
  rest_force_mps2_ = rests ? std::optional(rest_force_mps2_.value_or(force_mps2)) : std::nullopt;
  return rests;
}

// The axle moves straight ahead, so the origin, which is ahead of it, swings as the body turns and pitches.
void GroundModel::AddSideslipRows(const BodyMotion& body, const std::optional<Wheels>& wheels, double duration_s,
                                  const Vehicle& vehicle, Measurement& measurement) {
  const Filter& filter = vehicle.filter();
  const DualScalar axle_m = ScalarAt(filter, filter.Axis(kAxleBlock));
  const Eigen::Vector2d measured_mps = wheels ? wheels->sideways_mps : Eigen::Vector2d::Zero();
  const std::array misses = {body.velocity_mps[1] - axle_m * body.turn_radps[2] + -measured_mps[0],
                             body.velocity_mps[2] + axle_m * body.turn_radps[1] + -measured_mps[1]};
  const double speed_mps = body.velocity_mps.value.norm();
  Measurement unused;
  bool fits = true;
  for (int n = 0; n < 2; ++n) {
    const double variance = Square(vehicle.options().sideslip_sigma_mps) +
                            Square(kComplianceRadPerMps2 * speed_mps * body.acceleration_mps2[1 - n]);
    fits &= AddGatedRow(misses.at(n), {.variance = variance}, filter, unused);
    const double lasting = Repeats(duration_s, kSideslipTimeS) * variance;
    if (is_wheeled() || wheels)
      AddGatedRow(misses.at(n), {.gain_variance = lasting, .variance = lasting}, filter, measurement);
  }
  const bool rolls = vehicle.SureSpeedMps(kRestSigmas) > kRollingMps;
  const bool ahead = std::abs(misses[0].value) < kAheadRad * speed_mps +
                                                     kRestSigmas * vehicle.options().sideslip_sigma_mps +
                                                     kAxleSigmaM * std::abs(body.turn_radps.value.z());
  rolled_s_ += duration_s * (fits ? (rolls ? (ahead ? 1 : -1) : 0) : -kSlidingWeight);
  rolled_s_ = std::clamp(rolled_s_, -kRolledLimit * kWheeledAfterS, kRolledLimit * kWheeledAfterS);
}

void GroundModel::AddRows(const BodyMotion& body, const DualVector& mean_turn_radps, double turn_variance,
                          const Vibration& vibration, const std::optional<Wheels>& wheels, double duration_s,
                          const Vehicle& vehicle, Measurement& measurement) {
  const Filter& filter = vehicle.filter();
  if (!DetectRest(body, vibration, wheels, duration_s, filter))
    return AddSideslipRows(body, wheels, duration_s, vehicle, measurement);
  const double speed_variance = Repeats(duration_s, kSideslipTimeS) * Square(kRestMps);
  const double variance = turn_variance + Repeats(duration_s, kSideslipTimeS) * Square(kRestTurnRadps);
  for (int n = 0; n < 3; ++n) {
    AddGatedRow(body.velocity_mps[n], {.gain_variance = speed_variance, .variance = speed_variance}, filter,
                measurement);
    AddGatedRow(mean_turn_radps[n], {.gain_variance = variance, .variance = variance}, filter, measurement);
  }
}

}  // namespace ila
