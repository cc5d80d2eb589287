#include "host/estimation/estimator.h"

#include <algorithm>
#include <numbers>
#include <utility>

#include "host/estimation/coasting.h"
#include "host/sets/matrices.h"

namespace ila {

Estimator::Estimator(const Settings& settings) : vehicle_(settings) { ForgetAcceleration(vehicle_); }

// By odometry, and by coasting where that has nothing.
BodyStep Estimator::Reckon(double duration_s, std::int64_t time_ns, const std::optional<Motion>& motion) {
  BodyStep step;
  const double motion_s = motion ? Seconds(time_ns - motion->start_time_ns) : 0;
  step.measured_s = std::min(duration_s, motion_s);
  step.coasted_s = duration_s - step.measured_s;
  if (step.coasted_s > 0) {
    if (vehicle_.movement().idle_s == 0) ForgetAcceleration(vehicle_);
    Coast({step.coasted_s, unaided_s_, camera_.has_keyframe()}, vehicle_);
    unaided_s_ += step.coasted_s;
  }
  if (motion && step.measured_s > 0) {
    step.start_from_end = odometry_.Advance(*motion, step.measured_s / motion_s, step.measured_s, vehicle_);
    unaided_s_ = 0;
  }
  return step;
}

BodyStep Estimator::Predict(std::int64_t time_ns, const std::optional<Motion>& motion, std::span<const ImuSample> imu) {
  const std::int64_t from_ns = std::exchange(time_ns_, time_ns).value_or(time_ns);
  const double duration_s = Seconds(time_ns - from_ns);
  vehicle_.motion_set() = {};
  const std::optional<Pose> carried =
      imu_.Advance({from_ns, time_ns, imu, motion, unaided_s_ == 0}, odometry_, vehicle_);
  if (duration_s == 0) return {};
  BodyStep step = carried ? BodyStep{0, duration_s, *carried} : Reckon(duration_s, time_ns, motion);
  receiver_.Advance(duration_s, vehicle_);
  fixes_.Advance(duration_s);
  if (carried) unaided_s_ = 0;
  if (carried && !IsDirectionPlain()) step = {.coasted_s = duration_s, .turn = carried->rotation};
  camera_.Follow(step, vehicle_);
  return step;
}

// The camera cannot find depths from a step whose direction is in doubt.
bool Estimator::IsDirectionPlain() const {
  constexpr double kPlainDirectionRad = 0.1;
  constexpr double kPlainVelocityMps = 0.05;
  const Eigen::Vector2d velocity_mps = vehicle_.Value3(axis::kVelocity).head<2>();
  const Eigen::Vector2d across = Eigen::Vector2d(-velocity_mps.y(), velocity_mps.x()).normalized();
  const double across_m2ps2 =
      across.dot(vehicle_.filter().covariance().block<2, 2>(axis::kVelocity, axis::kVelocity) * across);
  return speed_mps() && across_m2ps2 < Square(kPlainDirectionRad * velocity_mps.norm() + kPlainVelocityMps);
}

std::optional<PredictedFix> Estimator::PredictFix(const Gnss& gnss) {
  if (!gnss.fix || !gnss.signals.empty() || receiver_.HasRanges(vehicle_.filter())) return std::nullopt;
  return FixModel::Predict(*gnss.fix, AgeS(gnss), vehicle_);
}

void Estimator::UpdateFix(const PredictedFix& predicted) {
  fixes_.Update(predicted, vehicle_);
  unaided_s_ = 0;
}

// What odometry has measured is right whatever the time, but for the bias that was taken off its turn.
void Estimator::DoubtTime(double doubt_s, const BodyStep& step) {
  Filter& filter = vehicle_.filter();
  State state;
  OdometryModel::Report(vehicle_, state);
  ReceiverClock::Report(filter, state);
  filter.AddBounded(source::kTimeStep, axis::kPosition,
                    std::min(doubt_s, step.coasted_s) * vehicle_.Value3(axis::kVelocity), kSigmaPerHalfWidth);
  filter.AddBounded(source::kTimeStep + 1, axis::kAttitude,
                    std::min(doubt_s, step.measured_s) * (vehicle_.attitude() * state.gyro_bias_radps),
                    kSigmaPerHalfWidth);
  if (ReceiverClock::IsRunning(filter))
    ReceiverClock::Jump(ReceiverClock::kCarrier, {0, doubt_s * state.clock_drift_mps}, filter);
}

void Estimator::DoubtPosition(double radius_m) {
  for (int n = 0; n < 2; ++n) {
    vehicle_.filter().AddBounded(source::kReset + axis::kPosition + n, axis::kPosition,
                                 radius_m / std::numbers::sqrt2 * Eigen::Vector2d::Unit(n), kSigmaPerHalfWidth);
  }
}

void Estimator::UpdateRanges(const Gnss& gnss, const PredictedRanges& predicted, const std::vector<bool>& kept) {
  receiver_.Update(gnss, predicted, kept, vehicle_);
  if (std::count(kept.begin(), kept.end(), true) >= 4) unaided_s_ = 0;
}

void Estimator::Restart(const Eigen::Vector3d& offset_enu_m) {
  vehicle_.Locate(vehicle_.ecef_from_enu() * (vehicle_.Value3(axis::kPosition) + offset_enu_m));
  receiver_.Interrupt(vehicle_);
  fixes_.Interrupt(vehicle_);
  const double speed_mps = 2 * vehicle_.Value3(axis::kVelocity).norm() + vehicle_.options().max_acceleration_mps2;
  vehicle_.filter().Reset(source::kReset + axis::kVelocity, axis::kVelocity, 3, speed_mps, speed_mps);
  vehicle_.ForgetHeading();
}

void Estimator::ForgetGnss() {
  Filter& filter = vehicle_.filter();
  receiver_.Interrupt(vehicle_);
  fixes_.Interrupt(vehicle_);
  for (const BlockType* type : ReceiverModel::kBlocks) filter.Drop(*type);
  for (const BlockType* type : BaseModel::kBlocks) filter.Drop(*type);
}

void Estimator::MarkKeyframe(std::optional<double> scale_half_width) {
  if (vehicle_.filter().Axis(kKeyframePositionBlock) < 0) OdometryModel::FreeGyroBias(vehicle_);
  camera_.MarkKeyframe(scale_half_width, vehicle_);
}

State Estimator::state() const {
  const Pose ecef_from_enu = vehicle_.ecef_from_enu();
  State state{.position = ToGeodetic(ecef_from_enu * vehicle_.Value3(axis::kPosition)),
              .heading_known = vehicle_.heading_known()};
  const Eigen::Quaterniond local_from_enu = EcefFromEnu(state.position).rotation.conjugate() * ecef_from_enu.rotation;
  state.enu_from_body = local_from_enu * vehicle_.enu_from_body();
  state.velocity_enu_mps = local_from_enu * vehicle_.Value3(axis::kVelocity);
  OdometryModel::Report(vehicle_, state);
  ReceiverClock::Report(vehicle_.filter(), state);
  return state;
}

std::vector<Mount> Estimator::mounts() const {
  std::vector<Mount> mounts;
  ForEachModel(*this, [&](const auto& model) {
    if constexpr (requires { model.Report(vehicle_, mounts); }) model.Report(vehicle_, mounts);
  });
  return mounts;
}

std::optional<double> Estimator::speed_mps() const {
  constexpr double kKnownSpeedSigmaMps = 2;
  const double variance = vehicle_.filter().covariance().diagonal().segment<2>(axis::kVelocity).maxCoeff();
  if (variance > Square(kKnownSpeedSigmaMps)) return std::nullopt;
  return vehicle_.Value3(axis::kVelocity).norm();
}

}  // namespace ila
