// The estimator's motion models.
#include <algorithm>
#include <cmath>

#include "host/estimation/estimator.h"
#include "host/estimation/tuning.h"
#include "host/sets/matrices.h"

namespace ila {
namespace {

using Eigen::Matrix3d;
using Eigen::MatrixXd;
using Eigen::Vector3d;

// For this long after the movement was last measured, Gaussian noise covers the acceleration. Then its bound is added.
constexpr double kAidedS = 1.5;
constexpr double kVerticalAccelerationShare = 0.15;
// A turn rate can go from zero to its largest in about this time.
constexpr double kTurnOnsetS = 1;
constexpr double kStandingSpeedMps = 0.02;
// Tilt also changes with time, as if the vehicle moved this fast, since the body rocks on its springs.
constexpr double kRockingMps = 0.2;
constexpr double kRockingTurnShare = 0.25;
constexpr double kLargestRockRad = 0.03;
// The odometry's own noise enters with at most this many generators.
constexpr int kMotionGenerators = 12;

}  // namespace

BodyStep Estimator::Predict(std::int64_t time_ns, const std::optional<Motion>& motion) {
  const double duration_s = Seconds(time_ns - time_ns_.value_or(time_ns));
  time_ns_ = time_ns;
  motion_set_ = {};
  BodyStep step;
  if (duration_s == 0) return step;

  const double motion_s = motion ? Seconds(time_ns - motion->start_time_ns) : 0;
  step.measured_s = std::min(duration_s, motion_s);
  step.coasted_s = duration_s - step.measured_s;
  if (step.coasted_s > 0) Coast(step.coasted_s);
  if (motion && step.measured_s > 0) Advance(*motion, step.measured_s / motion_s, step.measured_s, step);
  AdvanceClocks(duration_s);
  since_ranges_s_ += duration_s;
  since_rates_s_ += duration_s;
  located_s_ += duration_s;
  return step;
}

void Estimator::AddStepNoise(Source source, int first, const PZonotope& noise, double sigma_share, double gain_share) {
  for (int j = 0; j < noise.generators.cols(); ++j) {
    filter_.AddBounded(source + j, first, noise.generators.col(j), sigma_share);
  }
  filter_.AddGaussian(first, noise.covariance, gain_share);
  Eigen::VectorXd half_widths = Eigen::VectorXd::Zero(noise.dimension());
  for (const auto& generator : noise.generators.colwise()) half_widths += generator.cwiseAbs();
  for (int n = first; n < std::min<int>(6, first + static_cast<int>(noise.dimension())); ++n) {
    const double length_m = n < axis::kAttitude ? 1 : options_.attitude_length_m;
    motion_set_.half_width_m[n] += length_m * half_widths[n - first];
    motion_set_.variance_m2[n] += Square(length_m) * noise.covariance(n - first, n - first);
  }
}

// Constant velocity, and for a moment after odometry stops, a constant turn.
void Estimator::Coast(double duration_s) {
  const double t = duration_s;
  Value3(axis::kPosition) += t * Value3(axis::kVelocity);
  SparseMap change;
  change.AddDiagonal(axis::kPosition, axis::kVelocity, 3, t);
  filter_.Step(change);

  const Vector3d acceleration = options_.max_acceleration_mps2 * Vector3d(1, 1, kVerticalAccelerationShare);
  const double unaided_s = std::clamp(unaided_s_ + t - kAidedS, 0.0, t);
  const Matrix3d density = (acceleration / 2).cwiseAbs2().asDiagonal();
  PZonotope noise{Eigen::VectorXd::Zero(9), MatrixXd::Zero(9, 3), MatrixXd::Zero(9, 9)};
  noise.generators.topRows<3>() = (Square(unaided_s) / 2 * acceleration).asDiagonal();
  noise.generators.bottomRows<3>() = (unaided_s * acceleration).asDiagonal();
  noise.covariance.topLeftCorner<3, 3>() = t * t * t / 3 * density;
  noise.covariance.topRightCorner<3, 3>() = noise.covariance.bottomLeftCorner<3, 3>() = t * t / 2 * density;
  noise.covariance.bottomRightCorner<3, 3>() = t * density;
  AddStepNoise(source::kAcceleration, 0, noise, tuning::kSigmaPerHalfWidth, tuning::kAccelerationGainShare);

  const double recent = std::clamp(1 - (since_odometry_s_ + t / 2) / kTurnOnsetS, 0.0, 1.0);
  attitude_ = (attitude_ * Exp(recent * t * turn_rate_radps_)).normalized();
  const double turn_rad = std::min(std::numbers::pi, (1 - recent) * t * options_.max_turn_rate_degps * kRadPerDeg);
  AddStepNoise(source::kTurn, axis::kYaw,
               PZonotope::Box(Eigen::VectorXd::Constant(1, turn_rad), Eigen::VectorXd::Zero(1)), 1);
  RelaxTilt(t * (Value3(axis::kVelocity).norm() + kRockingMps));
  if (has_keyframe_) {  // A camera may be hand-held, and will show how it has rocked.
    const double rocked_rad = std::min(kLargestRockRad, kRockingTurnShare * turn_rad);
    filter_.AddGaussian(axis::kAttitude, Square(rocked_rad) * Eigen::Matrix2d::Identity());
  }
  if (LikelyBound(axis::kYaw) > tuning::kHeadingLostRad) ForgetHeading();
  HoldToRoad(t);
  unaided_s_ += t;
  since_odometry_s_ += t;
  standing_ = false;
}

// A road vehicle climbs no faster than the road's slope lets it.
void Estimator::HoldToRoad(double duration_s) {
  if (!has_position()) return;
  const double variance = filter_.covariance().diagonal().segment<2>(axis::kVelocity).sum();
  const double speed_mps = std::sqrt(values_.segment<2>(axis::kVelocity).squaredNorm() + variance) + kRockingMps;
  const double sigma_mps = tuning::kTiltSigmaRad * speed_mps;
  const double repeats = std::max(1.0, tuning::kTiltLengthM / (speed_mps * duration_s));
  Measurement climb;
  climb.AddRow(-values_[axis::kVelocity + 2], tuning::kTiltGainShare * Square(sigma_mps) * repeats, 0,
               Square(sigma_mps) * repeats);
  climb.rows.Add(0, axis::kVelocity + 2, 1);
  Correct(filter_.Update(climb));
}

// Takes the last `share` of the motion, which lasts `duration_s`.
void Estimator::Advance(const Motion& motion, double share, double duration_s, BodyStep& step) {
  Pose measured = motion.start_from_end;
  if (motion.error) {
    measured = {Exp(motion.error->center.tail<3>()) * measured.rotation,
                measured.translation_m + motion.error->center.head<3>()};
  }
  if (share < 1) measured = PartOf(measured, share);
  // A standing vehicle does not turn, whatever the gyro's bias makes it read.
  standing_ =
      measured.translation_m.norm() < kStandingSpeedMps * duration_s &&
      Log(measured.rotation).lpNorm<Eigen::Infinity>() < options_.gyro_bias_half_width_degps * kRadPerDeg * duration_s;
  Vector3d gyro_s = duration_s * (motion.planar ? Vector3d(0, 0, 1) : Vector3d(1, 1, 1));
  if (standing_) {
    gyro_s.setZero();
    measured.rotation.setIdentity();
  }
  const Vector3d bias_rad = gyro_s.cwiseProduct(Value3(axis::kGyroBias));
  const Vector3d turn_rad = Log(measured.rotation) - bias_rad;
  const Vector3d unscaled_m = Exp(-bias_rad / 2) * measured.translation_m;
  step.start_from_end = {Exp(turn_rad), (1 + values_[axis::kScale]) * unscaled_m};
  const Vector3d shift_m = attitude_ * step.start_from_end.translation_m;

  // The step's error, which moves the position and is all of the new velocity's.
  const Matrix3d turn_by_bias = -((attitude_ * Exp(turn_rad / 2)).toRotationMatrix() * gyro_s.asDiagonal());
  Eigen::Matrix<double, 3, axis::kClock> shift_rows = Eigen::Matrix<double, 3, axis::kClock>::Zero();
  shift_rows.middleCols<8>(axis::kAttitude) = TurnedVectorRows(shift_m);
  shift_rows.middleCols<3>(axis::kGyroBias) = shift_rows.middleCols<3>(axis::kAttitude) * turn_by_bias / 2;
  shift_rows.col(axis::kScale) = HeadingMap() * (attitude_ * unscaled_m);
  const Matrix3d velocity_by_shift = Exp(attitude_ * turn_rad / 2).toRotationMatrix() / duration_s;
  SparseMap change;
  change.Add(axis::kPosition, 0, shift_rows);
  change.Add(axis::kAttitude, axis::kGyroBias, turn_by_bias);
  change.Add(axis::kVelocity, 0, velocity_by_shift * shift_rows);
  change.Add(axis::kVelocity, axis::kGyroBias, -Cross(HeadingMap() * shift_m / duration_s) * turn_by_bias / 2);
  change.AddDiagonal(axis::kVelocity, axis::kVelocity, 3, -1);
  filter_.Step(change);
  AddMotionNoise(motion, share, duration_s, turn_rad, shift_m);

  Value3(axis::kPosition) += HeadingMap() * shift_m;
  Value3(axis::kVelocity) = velocity_by_shift * HeadingMap() * shift_m;
  attitude_ = (attitude_ * step.start_from_end.rotation).normalized();
  const double tilt_variance = filter_.covariance().diagonal().segment<2>(axis::kAttitude).maxCoeff();
  if (motion.planar || tilt_variance > Square(tuning::kTiltSigmaRad))
    RelaxTilt(shift_m.norm() + kRockingMps * duration_s);
  turn_rate_radps_ = turn_rad / duration_s;
  unaided_s_ = since_odometry_s_ = 0;
}

// `shift_m` is in the attitude's frame, and `turn_rad` in the body's.
void Estimator::AddMotionNoise(const Motion& motion, double share, double duration_s, const Vector3d& turn_rad,
                               const Vector3d& shift_m) {
  const double distance_m = shift_m.norm();
  PZonotope noise{Vector6d::Zero(), MatrixXd(6, 0), Matrix6d::Zero()};
  if (motion.error) {
    noise = ReduceOrder(*motion.error, kMotionGenerators);
  } else {
    noise.covariance.diagonal() << Vector3d::Constant(Square(options_.speed_noise_m_per_root_s) * duration_s),
        Vector3d::Constant(Square(options_.turn_noise_deg_per_root_s * kRadPerDeg) * duration_s);
  }
  if (standing_) noise.covariance *= 0.01;
  noise.covariance(1, 1) += Square(tuning::kSwingNoiseMPerRootRad) * std::abs(turn_rad.z());
  noise.covariance(5, 5) += Square(tuning::kTurnNoiseRadPerRootRad) * std::abs(turn_rad.z());
  if (share < 1) {  // The part that is taken need not have been steady.
    const double unsteady_s2 = duration_s * duration_s * (1 / share - 1) / 2;
    const double turn_radps2 = options_.max_turn_rate_degps * kRadPerDeg / kTurnOnsetS;
    const double a = options_.max_acceleration_mps2;
    noise = noise + PZonotope::Box(unsteady_s2 * Vector6d(a, a, 0, 0, 0, turn_radps2), Vector6d::Zero());
  }

  // What the linear model leaves out: a yaw error shortens the step, and an unknown heading turns the step's error.
  const double yaw_rad = LikelyBound(axis::kYaw);
  double across_m = options_.slip_half_width * distance_m;
  double along_m = across_m + (1 - std::cos(std::min(yaw_rad, std::numbers::pi))) * distance_m;
  if (!heading_known_) {
    const double heading = std::hypot(LikelyBound(axis::kHeading), LikelyBound(axis::kHeading + 1));
    const double turned_m = std::min(heading, 2.0) * (yaw_rad + LikelyBound(axis::kScale)) * distance_m;
    across_m = along_m = along_m + turned_m;
    const Eigen::VectorXd half_widths = noise.generators.topRows<2>().colwise().norm();
    across_m = along_m = along_m + half_widths.sum();
    noise.generators.topRows<2>().setZero();
    const double variance = noise.covariance.topLeftCorner<2, 2>().trace();
    noise.covariance.topLeftCorner<2, 2>() += variance * Eigen::Matrix2d::Identity();
  }

  MatrixXd state_from_body = MatrixXd::Zero(9, 6);
  state_from_body.topLeftCorner<3, 3>() = enu_from_body().toRotationMatrix();
  state_from_body.block<3, 3>(axis::kAttitude, 3) = attitude_.toRotationMatrix();
  state_from_body.bottomRows<3>() = state_from_body.topRows<3>() / duration_s;
  AddStepNoise(source::kMotion, 0, state_from_body * noise, tuning::kSigmaPerHalfWidth);
  const PZonotope slip = PZonotope::Box(Eigen::Vector2d(along_m, across_m), Eigen::Vector2d::Zero());
  AddStepNoise(source::kSlip, 0, MatrixXd(state_from_body.leftCols<2>()) * slip, 0);

  // The velocity is the step's mean, and has changed since its middle.
  const double change_mps = standing_ ? 0 : options_.max_acceleration_mps2 * duration_s / 4;
  filter_.AddGaussian(axis::kVelocity, Square(change_mps) * Matrix3d::Identity());
  filter_.AddGaussian(axis::kGyroBias, Square(tuning::kGyroBiasNoiseRadpsPerRootS) * duration_s * Matrix3d::Identity());
  filter_.AddGaussian(axis::kScale, MatrixXd::Constant(1, 1, Square(tuning::kScaleNoisePerRootM) * distance_m));
}

// Where nothing holds the tilt, it follows the road: a Gauss-Markov process about level.
void Estimator::RelaxTilt(double distance_m) {
  const double kept = std::exp(-distance_m / tuning::kTiltLengthM);
  const Vector3d up = attitude_ * Vector3d::UnitZ();
  const Vector3d tilt_axis = Vector3d::UnitZ().cross(up);
  attitude_ = Exp((kept - 1) * std::atan2(tilt_axis.norm(), up.z()) * tilt_axis.normalized()) * attitude_;
  SparseMap change;
  change.AddDiagonal(axis::kAttitude, axis::kAttitude, 2, kept - 1);
  filter_.Step(change);
  const double variance = (1 - Square(kept)) * Square(tuning::kTiltSigmaRad);
  AddStepNoise(source::kTurn, axis::kAttitude,
               {Eigen::Vector2d::Zero(), MatrixXd(2, 0), variance * Eigen::Matrix2d::Identity()}, 0,
               tuning::kTiltGainShare);
}

// A satellite's bias state only shapes the gains. To the error set its true value is zero, since each range brings its
// whole bound, and so only the gains' covariance gets its noise.
void Estimator::AdvanceClocks(double duration_s) {
  if (slots_.empty()) return;
  const double t = duration_s;
  const double kept = std::exp(-t / tuning::kBiasTimeS);
  values_[axis::kClock] += t * values_[axis::kDrift];
  SparseMap change;
  change.Add(axis::kClock, axis::kDrift, t);
  for (int n = axis::kFixed; n < values_.size(); ++n) {
    if (slots_[n - axis::kFixed].is_clock) continue;
    values_[n] *= kept;
    change.Add(n, n, kept - 1);
  }
  filter_.Step(change);

  Eigen::Matrix2d noise =
      Square(tuning::kDriftNoiseMpsPerRootS) * Eigen::Matrix2d{{t * t * t / 3, t * t / 2}, {t * t / 2, t}};
  noise(0, 0) += (Square(tuning::kClockNoiseMPerRootS) + receiver_.clock_noise_m2ps()) * t;
  filter_.AddGaussian(axis::kClock, noise);
  motion_set_.variance_m2[kernels::kPoseAxes] = noise(0, 0);

  for (int n = axis::kFixed; n < values_.size(); ++n) {
    if (slots_[n - axis::kFixed].is_clock) {
      filter_.AddGaussian(n, MatrixXd::Constant(1, 1, Square(tuning::kClockOffsetNoiseMPerRootS) * t));
    } else {
      filter_.covariance()(n, n) += (1 - Square(kept)) * bias_variance_m2();
    }
  }
}

}  // namespace ila
