#include "host/estimation/odometry_model.h"

#include <algorithm>
#include <cmath>

#include "host/estimation/camera_model.h"
#include "host/estimation/coasting.h"
#include "host/estimation/imu/imu_aligner.h"
#include "host/estimation/transient.h"
#include "host/sets/matrices.h"

namespace ila {
namespace {

using Eigen::Matrix3d;
using Eigen::MatrixXd;
using Eigen::Vector3d;

constexpr double kStandingSpeedMps = 0.02;
// The odometry's own noise enters with at most this many generators.
constexpr int kMotionGenerators = 12;
// What a turn adds to the noise: the gyro's scale, and the body's origin swinging out.
constexpr double kTurnNoiseRadPerRootRad = 0.003;
constexpr double kSwingNoiseMPerRootRad = 0.18;
constexpr double kGyroBiasNoiseRadpsPerRootS = 5.5e-5;
constexpr double kScaleNoisePerRootM = 5e-5;
// A gyro's bias is usually well inside its bound.
constexpr double kGyroSigmaPerHalfWidth = 0.22;

// Odometry is taken to be on time to this sigma, until the delay that the other sensors show is this many of its own
// sigmas, and this long. So sound odometry does not pay for a doubt that nothing may be able to settle.
constexpr double kOnTimeSigmaS = 0.005;
constexpr double kLateSigmas = 5;
constexpr double kLeastLateS = 0.15;
// A longer delay is a fault, and is not followed.
constexpr double kFarthestDelayS = 1.1 * kLongestDelayS;
// Carrying a pose on at steady rates overshoots. So without an IMU, a delay is found short by up to this times its
// square.
constexpr double kShortfallPerS = 0.3;
constexpr std::array kLateAxes = {axis::kPosition, axis::kPosition + 1, axis::kYaw};
// Odometry's gyro may be the IMU's own, so its noise is multiplied by this, and only its bias is news.
constexpr double kSharedGyroFactor = 3;
// The IMU's rates are differenced over this time at least.
constexpr double kRateSpanS = 0.4;

// To a camera, sideways slip that lasts is a turn of its mount, which is a state. The gains then take only this share
// for slip.
constexpr double kSeenSlipShare = 0.25;

struct Step {
  double share = 1;  // Of the motion.
  double duration_s = 0;
  bool standing = false;
  Vector3d turn_rad;  // In the body's frame.
  Vector3d shift_m;   // In the attitude's.
};

// In the body's frame.
PZonotope SensorNoise(const Motion& motion, const Step& step, const Options& options) {
  PZonotope noise{Vector6d::Zero(), MatrixXd(6, 0), Matrix6d::Zero()};
  if (motion.error) {
    noise = ReduceOrder(*motion.error, kMotionGenerators);
  } else {
    noise.covariance.diagonal() << Vector3d::Constant(Square(options.speed_noise_m_per_root_s) * step.duration_s),
        Vector3d::Constant(Square(options.turn_noise_deg_per_root_s * kRadPerDeg) * step.duration_s);
  }
  if (step.standing) noise.covariance *= 0.01;
  noise.covariance(1, 1) += Square(kSwingNoiseMPerRootRad) * std::abs(step.turn_rad.z());
  noise.covariance(5, 5) += Square(kTurnNoiseRadPerRootRad) * std::abs(step.turn_rad.z());
  if (step.share == 1) return noise;
  // The part that is taken need not have been steady.
  const double unsteady_s2 = Square(step.duration_s) * (1 / step.share - 1) / 2;
  const double turn_radps2 = options.max_turn_rate_degps * kRadPerDeg / kTurnOnsetS;
  const double a = options.max_acceleration_mps2;
  return noise + PZonotope::Box(unsteady_s2 * Vector6d(a, a, 0, 0, 0, turn_radps2), Vector6d::Zero());
}

void AddNoise(const Motion& motion, const Step& step, Vehicle& vehicle) {
  const Options& options = vehicle.options();
  Filter& filter = vehicle.filter();
  const int scale = filter.Axis(kSpeedScaleBlock);
  const double distance_m = step.shift_m.norm();
  PZonotope noise = SensorNoise(motion, step, options);

  // What the linear model leaves out: a yaw error shortens the step, and an unknown heading turns the step's error.
  const double yaw_rad = vehicle.LikelyBound(axis::kYaw);
  double across_m = options.slip_half_width * distance_m;
  double along_m = across_m + (1 - std::cos(std::min(yaw_rad, std::numbers::pi))) * distance_m;
  if (!vehicle.heading_known()) {
    const double turned_m = vehicle.HeadingDoubt() * (yaw_rad + vehicle.LikelyBound(scale)) * distance_m;
    across_m = along_m = along_m + turned_m + noise.generators.topRows<2>().colwise().norm().sum();
    noise.generators.topRows<2>().setZero();
    const double variance = noise.covariance.topLeftCorner<2, 2>().trace();
    noise.covariance.topLeftCorner<2, 2>() += variance * Eigen::Matrix2d::Identity();
  }

  MatrixXd state_from_body = MatrixXd::Zero(9, 6);
  state_from_body.topLeftCorner<3, 3>() = vehicle.enu_from_body().toRotationMatrix();
  state_from_body.block<3, 3>(axis::kAttitude, 3) = vehicle.attitude().toRotationMatrix();
  state_from_body.bottomRows<3>() = state_from_body.topRows<3>() / step.duration_s;
  vehicle.AddStepNoise(source::kMotion, 0, state_from_body * noise, kSigmaPerHalfWidth);
  const PZonotope slip = PZonotope::Box(Eigen::Vector2d(along_m, across_m), Eigen::Vector2d::Zero());
  vehicle.AddStepNoise(source::kSlip, 0, MatrixXd(state_from_body.leftCols<2>()) * slip, 0);
  // Slip adds up in the bound, so gains that ignored it would lean on odometry for too long.
  const double repeats = vehicle.tuning().slip_length_m / std::max(distance_m, 1e-9);
  Eigen::Matrix<double, 3, 2> slip_m = state_from_body.topLeftCorner<3, 2>() * slip.generators;
  if (filter.Axis(kCameraMountBlock) >= 0 && vehicle.heading_known()) slip_m.col(1) *= kSeenSlipShare;
  filter.covariance().topLeftCorner<3, 3>() += Square(kSigmaPerHalfWidth) * repeats * slip_m * slip_m.transpose();

  // The velocity is the step's mean, and has changed since its middle.
  const double change_mps = step.standing ? 0 : options.max_acceleration_mps2 * step.duration_s / 4;
  filter.AddGaussian(axis::kVelocity, Square(change_mps) * Matrix3d::Identity());
  filter.AddGaussian(filter.Axis(kGyroBiasBlock),
                     Square(kGyroBiasNoiseRadpsPerRootS) * step.duration_s * Matrix3d::Identity());
  filter.AddVariance(scale, Square(kScaleNoisePerRootM) * distance_m);
}

Pose MeasuredPart(const Motion& motion, double share) {
  Pose measured = motion.start_from_end;
  if (motion.error) {
    measured = {Exp(motion.error->center.tail<3>()) * measured.rotation,
                measured.translation_m + motion.error->center.head<3>()};
  }
  return share < 1 ? PartOf(measured, share) : measured;
}

// With the prior variance q and the variance p now, the measurements alone give the estimate times q / (q - p).
bool IsPlainlyLate(const Filter& filter) {
  const Block& delay = *filter.Find(kOdometryDelayBlock);
  const double learnt_s2 = Square(kOnTimeSigmaS) - filter.covariance()(delay.axis, delay.axis);
  const double size_s = std::abs(filter.values()[delay.axis]);
  return delay.level == 0 && learnt_s2 > 0 && Square(size_s / kLateSigmas) > learnt_s2 &&
         size_s * Square(kOnTimeSigmaS) > kLeastLateS * learnt_s2;
}

void AddLeadNoise(double duration_s, Vehicle& vehicle) {
  Filter& filter = vehicle.filter();
  const Block& delay = *filter.Find(kOdometryDelayBlock);
  if (delay.level == 0) return;
  const double lead_s =
      std::sqrt(Square(OdometryModel::DelayS(filter)) + std::abs(filter.covariance()(delay.axis, delay.axis)));
  const double stale_s2 = lead_s * (lead_s + duration_s) / 2;
  const double acceleration_mps2 = JerkSigmaMps3(vehicle.options()) * kTurnOnsetS;
  const Vector3d sigmas =
      stale_s2 * Vector3d(acceleration_mps2, acceleration_mps2, TurnAccelerationSigmaRadps2(vehicle.options()) / 3);
  AddTransient(kOdometryLeadBlock, kLateAxes, sigmas.cwiseAbs2(), filter);
  filter.AddGaussian(axis::kVelocity, Square(acceleration_mps2 * lead_s) * Eigen::Matrix2d::Identity());
}

}  // namespace

void OdometryModel::AddBlocks(Vehicle& vehicle) {
  Filter& filter = vehicle.filter();
  if (filter.Axis(kGyroBiasBlock) < 0) {
    const double bias_radps = vehicle.options().gyro_bias_half_width_degps * kRadPerDeg;
    const double scale = vehicle.options().speed_scale_half_width;
    filter.Reset(source::kOdometry, filter.Add(kGyroBiasBlock).axis, 3, bias_radps,
                 kGyroSigmaPerHalfWidth * bias_radps);
    filter.Reset(source::kOdometry + 3, filter.Add(kSpeedScaleBlock).axis, 1, scale, kSigmaPerHalfWidth * scale);
  }
  if (filter.Axis(kOdometryDelayBlock) < 0)
    filter.AddVariance(filter.Add(kOdometryDelayBlock).axis, Square(kOnTimeSigmaS));
}

// If odometry has carried the pose, that is as late as it is.
void OdometryModel::FreeDelay(Vehicle& vehicle) const {
  Filter& filter = vehicle.filter();
  Block& delay = *filter.Find(kOdometryDelayBlock);
  delay.level = 1;
  Eigen::VectorXd moves = Eigen::VectorXd::Unit(filter.dimension(), delay.axis);
  if (rates_) {
    moves.head<3>() = vehicle.Value3(axis::kVelocity);
    moves[axis::kYaw] = (*rates_)[5];
  }
  filter.AddGaussian(0, Square(kDelaySigmaS) * moves * moves.transpose());
}

double OdometryModel::DelayS(const Filter& filter) {
  const Block* delay = filter.Find(kOdometryDelayBlock);
  return delay == nullptr || delay->level == 0
             ? 0
             : std::clamp(filter.values()[delay->axis], -kFarthestDelayS, kFarthestDelayS);
}

Pose OdometryModel::Advance(const Motion& motion, double share, double duration_s, Vehicle& vehicle) {
  AddBlocks(vehicle);
  Filter& filter = vehicle.filter();
  gathered_ = {};
  if (vehicle.movement().idle_s > 0) rates_.reset();
  RetractTransient(kOdometryLeadBlock, kLateAxes, filter);
  if (IsPlainlyLate(filter)) FreeDelay(vehicle);
  const int bias = filter.Axis(kGyroBiasBlock);
  const int scale = filter.Axis(kSpeedScaleBlock);
  const int delay = filter.Axis(kOdometryDelayBlock);
  const Eigen::Quaterniond attitude = vehicle.attitude();
  Pose measured = MeasuredPart(motion, share);
  // A standing vehicle does not turn, whatever the gyro's bias makes it read.
  const bool standing = measured.translation_m.norm() < kStandingSpeedMps * duration_s &&
                        Log(measured.rotation).lpNorm<Eigen::Infinity>() <
                            vehicle.options().gyro_bias_half_width_degps * kRadPerDeg * duration_s;
  Vector3d gyro_s = duration_s * (motion.planar ? Vector3d(0, 0, 1) : Vector3d(1, 1, 1));
  if (standing) {
    gyro_s.setZero();
    measured.rotation.setIdentity();
  }
  // Each end of the step is carried on over the delay, at the rates that it had.
  const Vector6d rates = Twist(measured) / duration_s;
  const Vector6d earlier = std::exchange(rates_, rates).value_or(rates);
  const Vector3d shift_by_delay =
      measured.rotation * rates.head<3>() - earlier.head<3>() - earlier.tail<3>().cross(measured.translation_m);
  const double delay_s = std::clamp(filter.values()[delay], -kFarthestDelayS, kFarthestDelayS);
  measured = FromTwist(delay_s * earlier).Inverse() * measured * FromTwist(delay_s * rates);
  const Vector3d bias_rad = gyro_s.cwiseProduct(vehicle.Value3(bias));
  const Vector3d turn_rad = Log(measured.rotation) - bias_rad;
  const Vector3d unscaled_m = Exp(-bias_rad / 2) * measured.translation_m;
  const Pose start_from_end{Exp(turn_rad), (1 + filter.values()[scale]) * unscaled_m};
  const Vector3d shift_m = attitude * start_from_end.translation_m;
  const Vector3d moved_m = vehicle.HeadingMap() * shift_m;

  // The step's error, which moves the position and is all of the new velocity's.
  const Matrix3d turn_by_bias = -((attitude * Exp(turn_rad / 2)).toRotationMatrix() * gyro_s.asDiagonal());
  const Eigen::Matrix<double, 3, 8> shift_by_turn = vehicle.TurnedVectorRows(shift_m);
  const Matrix3d velocity_by_shift = Exp(attitude * turn_rad / 2).toRotationMatrix() / duration_s;
  SparseMap change;
  const auto add_shift = [&](int column, const MatrixXd& shift_rows) {
    change.Add(axis::kPosition, column, shift_rows);
    change.Add(axis::kVelocity, column, velocity_by_shift.lazyProduct(shift_rows));
  };
  add_shift(axis::kAttitude, shift_by_turn);
  add_shift(bias, shift_by_turn.leftCols<3>() * turn_by_bias / 2);
  add_shift(scale, vehicle.HeadingMap() * (attitude * unscaled_m));
  add_shift(delay, vehicle.HeadingMap() * (attitude * shift_by_delay));
  change.Add(axis::kAttitude, delay, attitude * (rates - earlier).tail<3>());
  change.Add(axis::kAttitude, bias, turn_by_bias);
  change.Add(axis::kVelocity, bias, -Cross(moved_m / duration_s) * turn_by_bias / 2);
  change.AddDiagonal(axis::kVelocity, axis::kVelocity, 3, -1);
  filter.Step(change);
  AddNoise(motion, {share, duration_s, standing, turn_rad, shift_m}, vehicle);

  vehicle.provenance().Reckon(shift_m.norm());
  vehicle.Value3(axis::kPosition) += moved_m;
  vehicle.Value3(axis::kVelocity) = velocity_by_shift * moved_m;
  vehicle.attitude() = (attitude * start_from_end.rotation).normalized();
  const double tilt_variance = filter.covariance().diagonal().segment<2>(axis::kAttitude).maxCoeff();
  if (motion.planar || tilt_variance > Square(kTiltSigmaRad))
    vehicle.RelaxTilt(shift_m.norm() + kRockingMps * duration_s);
  AddLeadNoise(duration_s, vehicle);
  vehicle.movement() = {0, turn_rad / duration_s, vehicle.LikelyBound(bias + 2)};
  return start_from_end;
}

void OdometryModel::Gather(const Motion& motion, std::int64_t time_ns, Vehicle& vehicle) {
  AddBlocks(vehicle);
  Filter& filter = vehicle.filter();
  rates_.reset();
  filter.Drop(kOdometryLeadBlock);
  if (filter.Find(kOdometryDelayBlock)->level == 0) FreeDelay(vehicle);
  const double duration_s = Seconds(time_ns - motion.start_time_ns);
  const Vector6d twist = Twist(MeasuredPart(motion, 1));
  const PZonotope noise = SensorNoise(motion, {1, duration_s, false, twist.tail<3>()}, vehicle.options());
  const auto variance = [&](int n) { return noise.covariance(n, n) + Square(noise.generators.row(n).lpNorm<1>()); };
  if (motion.start_time_ns != gathered_.end_ns) gathered_ = {};
  gathered_ = {gathered_.sums + twist, gathered_.duration_s + duration_s, gathered_.distance_m2 + variance(0),
               gathered_.yaw_rad2 + variance(5), time_ns};
  filter.AddVariance(filter.Axis(kGyroBiasBlock) + 2, Square(kGyroBiasNoiseRadpsPerRootS) * duration_s);
  filter.AddVariance(filter.Axis(kSpeedScaleBlock), Square(kScaleNoisePerRootM) * twist.head<3>().norm());
}

// Odometry's time is over before the IMU's last sample, or after it. The IMU's trail bridges the difference.
std::optional<GroundModel::Wheels> OdometryModel::AddRows(const BodyMotion& body, std::int64_t time_ns,
                                                          const Vehicle& vehicle, Measurement& measurement) {
  constexpr double kLongestGatheredS = 2;
  const Gathered gathered = std::exchange(gathered_, {.end_ns = gathered_.end_ns});
  const double t = gathered.duration_s;
  if (t == 0 || t > kLongestGatheredS) return std::nullopt;
  const Filter& filter = vehicle.filter();
  const Options& options = vehicle.options();
  const Vector6d rates = gathered.sums / t;
  DualScalar age_s = ScalarAt(filter, filter.Axis(kOdometryDelayBlock)) - body.lead_s;
  age_s.value = DelayS(filter) - body.lead_s.value + Seconds(time_ns - gathered.end_ns) + t / 2;
  const double span_s = std::max(t, kRateSpanS);
  const double gained_mps = (body.trail.Since(age_s.value - t / 2)[0] + 4 * body.trail.Since(age_s.value)[0] +
                             body.trail.Since(age_s.value + t / 2)[0]) /
                            6;
  const DualScalar gained{gained_mps, body.trail.Rate(age_s.value, span_s)[0] * age_s.rows};
  const DualScalar speed_miss =
      body.velocity_mps[0] - gained - rates[0] * (ScalarAt(filter, filter.Axis(kSpeedScaleBlock)) + 1);

  // What the trail has yet to see, and what the doubt of the delay bends, are as large as the jerk makes them.
  const double unknown_s2 = Square(std::min(0.0, age_s.value)) / 2 + VarianceOf(age_s, filter);
  const double speed_variance =
      gathered.distance_m2 / Square(t) + Repeats(t, kTurnOnsetS) * Square(JerkSigmaMps3(options) * unknown_s2);
  const double slip_mps = options.slip_half_width * std::abs(rates[0]);
  const double slip_repeats = vehicle.tuning().slip_length_m / std::max(t * std::abs(rates[0]), 1e-9);
  const bool speed_fits =
      AddGatedRow(speed_miss,
                  {.gain_variance = speed_variance + slip_repeats * Square(kSigmaPerHalfWidth * slip_mps),
                   .variance = speed_variance,
                   .half_width = slip_mps,
                   .source = source::kSlip + 2},
                  filter, measurement);

  // Its turn need not be as late as its speed, so the row counts only as far as the turn has been steady.
  const double read_radps = body.trail.Rate(age_s.value, t)[5];
  const double unsteady_radps = std::abs(read_radps - body.read_yaw_radps) +
                                std::abs(read_radps - body.trail.Rate(age_s.value + span_s, span_s)[5]) +
                                options.speed_scale_half_width * std::abs(read_radps);
  const double turn_variance =
      Square(kSharedGyroFactor / t) * gathered.yaw_rad2 + Repeats(t, kTurnOnsetS) * Square(unsteady_radps);
  const DualScalar turn_miss = body.turn_radps[2] + ScalarAt(filter, filter.Axis(kGyroBiasBlock) + 2) +
                               (read_radps - body.read_yaw_radps - rates[5]);
  const bool stand = rates.head<3>().norm() < kStandingSpeedMps;
  const bool turn_fits =
      stand || AddGatedRow(turn_miss, {.gain_variance = turn_variance, .variance = turn_variance}, filter, measurement);
  last_rows_ = {time_ns, t, speed_fits, turn_fits};
  return GroundModel::Wheels{stand, rates.segment<2>(1)};
}

void OdometryModel::Report(const Vehicle& vehicle, std::vector<Mount>& mounts) {
  const Block* delay = vehicle.filter().Find(kOdometryDelayBlock);
  if (delay == nullptr || delay->level == 0) return;
  const double delay_s = DelayS(vehicle.filter());
  const double short_s = vehicle.filter().Axis(kOdometryLeadBlock) >= 0 ? kShortfallPerS * Square(delay_s) : 0;
  mounts.push_back(
      {.sensor = Sensor::kOdometry, .delay_s = delay_s, .delay_bound_s = vehicle.Bound(delay->axis) + short_s});
}

void OdometryModel::FreeGyroBias(Vehicle& vehicle) {
  AddBlocks(vehicle);
  vehicle.filter().covariance().diagonal().segment<3>(vehicle.filter().Axis(kGyroBiasBlock)).array() +=
      Square(kSigmaPerHalfWidth * vehicle.options().gyro_bias_half_width_degps * kRadPerDeg);
}

void OdometryModel::Report(const Vehicle& vehicle, State& state) {
  const Filter& filter = vehicle.filter();
  if (filter.Axis(kGyroBiasBlock) < 0) return;
  state.gyro_bias_radps = vehicle.Value3(filter.Axis(kGyroBiasBlock));
  state.speed_scale = 1 + filter.values()[filter.Axis(kSpeedScaleBlock)];
}

}  // namespace ila
