#include "host/estimation/imu/strapdown.h"

namespace ila {

Strapdown::Strapdown(const Vehicle& vehicle)
    : filter_(vehicle.filter()),
      bias_(filter_.Axis(kImuBiasBlock)),
      scale_(filter_.Axis(kImuScaleBlock)),
      mount_(RotationOf(filter_, kImuMountBlock)) {
  const Pose ecef_from_enu = vehicle.ecef_from_enu();
  gravity_mps2_ = ecef_from_enu.rotation.conjugate() * GravityEcefMps2(ecef_from_enu * vehicle.Value3(axis::kPosition));
  earth_radps_ = ecef_from_enu.rotation.conjugate() * EarthTurnEcefRadps();
}

// (1 + scale) read - bias
DualVector Strapdown::Corrected(int first, const Eigen::Vector3d& read, double duration_s) const {
  DualVector corrected = -duration_s * VectorAt(filter_, bias_ + first) + read;
  corrected.value += read.cwiseProduct(filter_.values().segment<3>(scale_ + first));
  corrected.rows.middleCols<3>(scale_ + first) = read.asDiagonal();
  return corrected;
}

DualVector Strapdown::TurnRad(const Eigen::Vector3d& read_rad, double duration_s,
                              const Eigen::Quaterniond& attitude) const {
  return Corrected(3, read_rad, duration_s) + attitude.conjugate() * (-duration_s * earth_radps_);
}

Strapdown::Motion Strapdown::MotionAt(const ImuSample& edge, std::int64_t time_ns, const DualRotation& attitude) const {
  return {ScalarAt(filter_, filter_.Axis(kImuDelayBlock)) + Seconds(time_ns - edge.time_ns),
          attitude * Corrected(0, edge.force_mps2, 1) + gravity_mps2_,
          attitude * TurnRad(edge.turn_radps, 1, attitude.value),
          attitude * (mount_.Inverse() * VectorAt(filter_, filter_.Axis(kImuPlaceBlock)))};
}

// Over the lead, the acceleration and the turn rate stay as they were.
Inertial Strapdown::FromBody(const ImuSample& edge, std::int64_t time_ns) const {
  DualRotation attitude = RotationOf(filter_, kImuAttitudeBlock);
  const auto [lead_s, acceleration, turn, lever] = MotionAt(edge, time_ns, attitude);
  const DualVector led_lever = DualExp(lead_s * turn) * lever;
  const DualVector gained_mps = lead_s * acceleration;
  DualVector velocity = VectorAt(filter_, axis::kVelocity) + CrossProduct(turn, led_lever) - gained_mps;
  DualVector position = VectorAt(filter_, axis::kPosition) + led_lever - lead_s * (velocity + 0.5 * gained_mps);
  return {std::move(position), std::move(velocity), std::move(attitude)};
}

void Strapdown::ToBody(const Inertial& inertial, const ImuSample& edge, std::int64_t time_ns,
                       Assignment& assignment) const {
  const auto [lead_s, acceleration, turn, lever] = MotionAt(edge, time_ns, inertial.attitude);
  const DualRotation led = DualExp(lead_s * turn);
  const DualVector led_lever = led * lever;
  const DualVector gained_mps = lead_s * acceleration;
  assignment.Set(axis::kPosition,
                 inertial.position_m - led_lever + lead_s * (inertial.velocity_mps + 0.5 * gained_mps));
  assignment.Set(axis::kVelocity, inertial.velocity_mps - CrossProduct(turn, led_lever) + gained_mps);
  assignment.Set(kAttitudeBlock, led * inertial.attitude * mount_.Inverse());
  assignment.Set(kImuAttitudeBlock, inertial.attitude);
}

// dv/dt = R f + g - 2 Omega x v
void Strapdown::Integrate(const ImuPiece& piece, Inertial& inertial) const {
  const double t = piece.duration_s;
  const DualRotation half =
      DualExp(0.5 * TurnRad(piece.turn_rad, t, inertial.attitude.value * Exp(piece.turn_rad / 2)));
  const DualRotation middle = inertial.attitude * half;
  const DualVector gained_mps =
      middle * Corrected(0, piece.push_mps, t) +
      Eigen::Vector3d(t * (gravity_mps2_ - 2 * earth_radps_.cross(inertial.velocity_mps.value)));
  inertial.position_m = std::move(inertial.position_m) + t * (0.5 * gained_mps + inertial.velocity_mps);
  inertial.velocity_mps = std::move(inertial.velocity_mps) + gained_mps;
  inertial.attitude = middle * half;
}

}  // namespace ila
