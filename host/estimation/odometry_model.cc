#include "host/estimation/odometry_model.h"

#include <algorithm>
#include <cmath>

#include "host/estimation/coasting.h"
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

struct Step {
  double share = 1;  // Of the motion.
  double duration_s = 0;
  bool standing = false;
  Vector3d turn_rad;  // In the body's frame.
  Vector3d shift_m;   // In the attitude's.
};

void AddBlocks(Vehicle& vehicle) {
  Filter& filter = vehicle.filter();
  if (filter.Axis(kGyroBiasBlock) >= 0) return;
  const double bias_radps = vehicle.options().gyro_bias_half_width_degps * kRadPerDeg;
  const double scale = vehicle.options().speed_scale_half_width;
  filter.Reset(source::kOdometry, filter.Add(kGyroBiasBlock).axis, 3, bias_radps, kGyroSigmaPerHalfWidth * bias_radps);
  filter.Reset(source::kOdometry + 3, filter.Add(kSpeedScaleBlock).axis, 1, scale, kSigmaPerHalfWidth * scale);
}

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
  const Eigen::Matrix<double, 3, 2> slip_m = state_from_body.topLeftCorner<3, 2>() * slip.generators;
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

}  // namespace

Pose OdometryModel::Advance(const Motion& motion, double share, double duration_s, Vehicle& vehicle) {
  AddBlocks(vehicle);
  Filter& filter = vehicle.filter();
  const int bias = filter.Axis(kGyroBiasBlock);
  const int scale = filter.Axis(kSpeedScaleBlock);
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
  vehicle.movement() = {0, turn_rad / duration_s, vehicle.LikelyBound(bias + 2)};
  return start_from_end;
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
