#include "host/estimation/vehicle.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "host/sets/matrices.h"

namespace ila {
namespace {

using Eigen::Matrix3d;
using Eigen::Quaterniond;
using Eigen::Vector3d;

constexpr double kSurveyedPositionM = 0.5;
constexpr double kSurveyedAttitudeRad = 0.3 * kRadPerDeg;
constexpr double kTopSpeedMps = 70;
constexpr double kOriginReachM = 1000;  // Within this, the origin's vertical is ours to 0.01 degrees.
// The heading counts as known once its bound is below the first of these, and until it passes the second.
constexpr double kHeadingFoundRad = 0.5;
constexpr double kHeadingLostRad = 1;
constexpr double kOppositeHeading = 2;  // No two unit vectors are farther apart.

}  // namespace

Vehicle::Vehicle(const Settings& settings)
    : settings_(settings), risk_sigmas_(TwoSidedSigmas(settings.options.integrity_risk)) {
  for (const BlockType* type : {&kPositionBlock, &kAttitudeBlock, &kVelocityBlock, &kHeadingBlock, &kAccelerationBlock})
    filter_.Add(*type);
  filter_.Reset(source::kReset + axis::kVelocity, axis::kVelocity, 3, kTopSpeedMps, kTopSpeedMps);
  filter_.AddGaussian(axis::kAttitude, Square(kTiltSigmaRad) * Eigen::Matrix2d::Identity(), kTiltGainShare);
  ForgetHeading();
}

std::vector<int> Vehicle::AxesOf(Quantity quantity) const {
  std::vector<int> axes;
  for (const Block& block : filter_.blocks()) {
    if (block.type->quantity == quantity) axes.push_back(block.axis);
  }
  return axes;
}

double Vehicle::SetPrior(const Prior& prior) {
  const PZonotope error =
      prior.error.value_or(PZonotope::Box(Vector6d(kSurveyedPositionM, kSurveyedPositionM, kSurveyedPositionM,
                                                   kSurveyedAttitudeRad, kSurveyedAttitudeRad, kSurveyedAttitudeRad),
                                          Vector6d::Zero()));
  const Pose ecef_from_local = EcefFromEnu(prior.position);
  const Pose pose = ecef_from_local * Pose{Exp(error.center.tail<3>()) * prior.enu_from_body, error.center.head<3>()};
  const double moved_m =
      ecef_from_enu_ ? (pose.translation_m - *ecef_from_enu_ * Value3(axis::kPosition)).norm() : HUGE_VAL;
  if (!ecef_from_enu_ || (pose.translation_m - ecef_from_enu_->translation_m).norm() > 2 * kOriginReachM) {
    ecef_from_enu_ = ecef_from_local;
  }
  const Pose enu_from_prior = ecef_from_enu_->Inverse() * pose;
  Rotate(enu_from_prior.rotation * attitude().conjugate(), {Quantity::kPoint, Quantity::kAttitude});

  const Vector3d was_m = Value3(axis::kPosition);
  Eigen::MatrixXd moved_with_pose = Eigen::MatrixXd::Zero(filter_.dimension(), 6);
  for (const int first : AxesOf(Quantity::kPoint)) {
    const Vector3d from_body_m = Value3(first) - was_m;
    Value3(first) = enu_from_prior.translation_m + from_body_m;
    moved_with_pose.middleRows<3>(first) << Matrix3d::Identity(), -Cross(from_body_m);
  }
  for (const int first : AxesOf(Quantity::kAttitude)) moved_with_pose.block<3, 3>(first, 3).setIdentity();
  SparseMap take_out;
  take_out.Add(0, 0, -moved_with_pose);
  take_out.AddDiagonal(axis::kHeading, axis::kHeading, 2, -1);
  filter_.Step(take_out);
  const PZonotope moved = moved_with_pose * ReduceOrder(error, options().max_generators / 2);
  for (int j = 0; j < moved.generators.cols(); ++j) {
    filter_.AddBounded(source::kPrior + j, 0, moved.generators.col(j), kSigmaPerHalfWidth);
  }
  filter_.AddGaussian(0, moved.covariance);
  filter_.values().segment<2>(axis::kHeading) << 1, 0;
  heading_known_ = true;
  provenance_.Survey();
  return moved_m;
}

void Vehicle::Locate(const Vector3d& ecef_m) {
  if (!ecef_from_enu_) ecef_from_enu_ = EcefFromEnu(ToGeodetic(ecef_m));
  Value3(axis::kPosition) = ecef_from_enu_->Inverse() * ecef_m;
  filter_.Reset(source::kReset, axis::kPosition, 3, kFoundHalfWidthM, kFoundSigmaM);
  if (Bound(axis::kVelocity) > kTopSpeedMps) {  // However long the gap was, it is no faster than at a cold start.
    Value3(axis::kVelocity).setZero();
    filter_.Reset(source::kReset + axis::kVelocity, axis::kVelocity, 3, kTopSpeedMps, kTopSpeedMps);
  }
  ++breaks_;
  MoveOrigin();
}

void Vehicle::Rotate(const Quaterniond& rotation, std::initializer_list<Quantity> quantities) {
  SparseMap change;
  for (Block& block : filter_.blocks()) {
    if (std::find(quantities.begin(), quantities.end(), block.type->quantity) == quantities.end()) continue;
    Value3(block.axis) = rotation * Value3(block.axis).eval();
    if (block.type->quantity == Quantity::kAttitude) block.attitude = (rotation * block.attitude).normalized();
    change.Add(block.axis, block.axis, rotation.toRotationMatrix() - Matrix3d::Identity());
  }
  filter_.Step(change);
}

Matrix3d Vehicle::HeadingMap() const {
  const double cosine = filter_.values()[axis::kHeading];
  const double sine = filter_.values()[axis::kHeading + 1];
  return Matrix3d{{cosine, -sine, 0}, {sine, cosine, 0}, {0, 0, 1}};
}

Eigen::Matrix<double, 3, 8> Vehicle::TurnedVectorRows(const Vector3d& vector) const {
  Eigen::Matrix<double, 3, 8> rows = Eigen::Matrix<double, 3, 8>::Zero();
  rows.leftCols<3>() = -HeadingMap() * Cross(vector);
  rows.topRightCorner<2, 2>() << vector.x(), -vector.y(), vector.y(), vector.x();
  return rows;
}

Vector3d Vehicle::AntennaEcefM(double age_s) const {
  return ecef_from_enu() * (Value3(axis::kPosition) + HeadingMap() * (attitude() * antenna_in_body_m()) -
                            age_s * Value3(axis::kVelocity));
}

void Vehicle::AddAntennaRows(int row, const Eigen::MatrixXd& directions, double age_s, SparseMap& rows) const {
  rows.Add(row, axis::kPosition, directions);
  if (age_s != 0) rows.Add(row, axis::kVelocity, -age_s * directions);
  if (!antenna_in_body_m().isZero(0))
    rows.Add(row, axis::kAttitude, directions * TurnedVectorRows(attitude() * antenna_in_body_m()));
}

Vector3d Vehicle::SwingMps() const {
  if (movement_.idle_s > 0) return Vector3d::Zero();
  return HeadingMap() * (attitude() * movement_.turn_rate_radps.cross(antenna_in_body_m()));
}

double Vehicle::SwingErrorMps() const {
  if (movement_.idle_s > 0) return 0;
  const double turned_rad = heading_known_ ? LikelyBound(axis::kYaw) : kOppositeHeading;
  return antenna_in_body_m().norm() * (movement_.turn_doubt_radps + turned_rad * movement_.turn_rate_radps.norm());
}

double Vehicle::LikelyBound(int axis) const {
  return std::min(Bound(axis), risk_sigmas_ * std::sqrt(std::abs(filter_.covariance()(axis, axis))));
}

double Vehicle::VelocitySigmaMps() const {
  return std::sqrt(std::abs(LargestEigenvalue(filter_.covariance().block<2, 2>(axis::kVelocity, axis::kVelocity))));
}

double Vehicle::SureSpeedMps(double sigmas) const {
  const double variance = filter_.covariance().diagonal().segment<2>(axis::kVelocity).sum();
  return std::sqrt(std::max(0.0, Value3(axis::kVelocity).head<2>().squaredNorm() - Square(sigmas) * variance));
}

// Defines the attitude's level frame anew, so that the body's yaw in it has no error.
SparseMap Vehicle::ClearingYaw() const {
  SparseMap change;
  for (const int first : AxesOf(Quantity::kAttitude)) change.Add(first + 2, axis::kYaw, -1);
  return change;
}

double Vehicle::HeadingDoubt() const {
  return std::min(kOppositeHeading, std::hypot(LikelyBound(axis::kHeading), LikelyBound(axis::kHeading + 1)));
}

// A yaw error times the heading vector's error is what the linear model leaves out. Left in the yaw, it would grow with
// the gyro's bias and spoil every later step, until the ranges could no longer tell the heading. So each epoch's yaw
// error turns the heading vector instead, where the product is charged once.
void Vehicle::FoldYawIntoHeading() {
  const Eigen::VectorXd product = Eigen::VectorXd::Constant(1, LikelyBound(axis::kYaw) * HeadingDoubt());
  SparseMap change = ClearingYaw();
  change.Add(axis::kHeading, axis::kYaw, HeadingMap().col(1).head<2>());
  filter_.Step(change);
  for (int n = 0; n < 2; ++n) filter_.AddBounded(source::kHeadingTurn + n, axis::kHeading + n, product, 1);
}

void Vehicle::ForgetHeading() {
  filter_.Step(ClearingYaw());
  filter_.values().segment<2>(axis::kHeading).setZero();
  filter_.Reset(source::kReset + axis::kHeading, axis::kHeading, 2, 1, 1);
  heading_known_ = false;
  ++breaks_;
}

void Vehicle::FixHeading(double turn_rad, double sigma_rad) {
  SparseMap change = ClearingYaw();
  change.AddDiagonal(axis::kHeading, axis::kHeading, 2, -1);
  filter_.Step(change);
  Rotate(Exp({0, 0, turn_rad}), {Quantity::kAttitude});
  Eigen::VectorXd yaws = Eigen::VectorXd::Zero(filter_.dimension());
  for (const int first : AxesOf(Quantity::kAttitude)) yaws[first + 2] = sigma_rad;
  filter_.AddGaussian(0, yaws * yaws.transpose());
  filter_.values().segment<2>(axis::kHeading) << 1, 0;
  heading_known_ = true;
}

void Vehicle::CheckHeading() {
  if (LikelyBound(axis::kYaw) > kHeadingLostRad || LikelyBound(axis::kHeading) > 2 * kOppositeHeading) ForgetHeading();
}

// The heading vector's error across its own direction is the sine of the yaw error, exactly.
void Vehicle::SettleHeading() {
  CheckHeading();
  if (!heading_known_) FoldYawIntoHeading();
  const Eigen::Vector2d heading = filter_.values().segment<2>(axis::kHeading);
  if (heading_known_ || heading.isZero()) return;
  const Eigen::RowVector2d along = heading.normalized();
  const Eigen::RowVector2d across(-along.y(), along.x());
  SparseMap rows;
  rows.Add(0, axis::kHeading, along);
  rows.Add(1, axis::kHeading, across);
  const Eigen::VectorXd bounds = risk_sigmas_ * rows.Sandwich(filter_.covariance()).diagonal().cwiseAbs().cwiseSqrt();
  if (!(bounds[0] < heading.norm() && bounds[1] < std::sin(kHeadingFoundRad))) return;

  Rotate(Exp({0, 0, std::atan2(heading.y(), heading.x())}), {Quantity::kAttitude});
  SparseMap change;
  Eigen::VectorXd arcsine_excess = Eigen::VectorXd::Zero(filter_.dimension());
  for (const int first : AxesOf(Quantity::kAttitude)) {
    change.Add(first + 2, axis::kHeading, across);
    arcsine_excess[first + 2] = std::asin(bounds[1]) - bounds[1];
  }
  change.AddDiagonal(axis::kHeading, axis::kHeading, 2, -1);
  filter_.Step(change);
  filter_.AddBounded(source::kReset + axis::kYaw, 0, arcsine_excess, 0);
  filter_.values().segment<2>(axis::kHeading) << 1, 0;
  heading_known_ = true;
}

void Vehicle::MoveOrigin() {
  const Vector3d position_m = Value3(axis::kPosition);
  if (!ecef_from_enu_ || position_m.norm() < kOriginReachM) return;
  const Pose moved = EcefFromEnu(ToGeodetic(*ecef_from_enu_ * position_m));
  for (const int first : AxesOf(Quantity::kPoint)) Value3(first) -= position_m;
  Rotate(moved.rotation.conjugate() * ecef_from_enu_->rotation,
         {Quantity::kPoint, Quantity::kVector, Quantity::kAttitude});
  ecef_from_enu_ = moved;
}

void Vehicle::Tidy() {
  SettleHeading();
  MoveOrigin();
  filter_.Reduce(options().max_generators);
}

void Vehicle::AddStepNoise(Source source, int first, const PZonotope& noise, double sigma_share, double gain_share) {
  for (int j = 0; j < noise.generators.cols(); ++j) {
    filter_.AddBounded(source + j, first, noise.generators.col(j), sigma_share);
  }
  filter_.AddGaussian(first, noise.covariance, gain_share);
  Eigen::VectorXd half_widths = Eigen::VectorXd::Zero(noise.dimension());
  for (const auto& generator : noise.generators.colwise()) half_widths += generator.cwiseAbs();
  for (int n = first; n < std::min<int>(6, first + static_cast<int>(noise.dimension())); ++n) {
    const double length_m = n < axis::kAttitude ? 1 : options().attitude_length_m;
    motion_set_.half_width_m[n] += length_m * half_widths[n - first];
    motion_set_.variance_m2[n] += Square(length_m) * noise.covariance(n - first, n - first);
  }
}

void Vehicle::RelaxTilt(double distance_m) {
  const double kept = std::exp(-distance_m / kTiltLengthM);
  const Vector3d up = attitude() * Vector3d::UnitZ();
  const Vector3d tilt_axis = Vector3d::UnitZ().cross(up);
  attitude() = Exp((kept - 1) * std::atan2(tilt_axis.norm(), up.z()) * tilt_axis.normalized()) * attitude();
  SparseMap change;
  change.AddDiagonal(axis::kAttitude, axis::kAttitude, 2, kept - 1);
  filter_.Step(change);
  const double variance = (1 - Square(kept)) * Square(kTiltSigmaRad);
  AddStepNoise(source::kTurn, axis::kAttitude,
               {Eigen::Vector2d::Zero(), Eigen::MatrixXd(2, 0), variance * Eigen::Matrix2d::Identity()}, 0,
               kTiltGainShare);
}

bool Vehicle::IsSound() const {
  constexpr double kFarthestM = 1e7;
  return filter_.IsSound() && Value3(axis::kPosition).norm() < kFarthestM &&
         ecef_from_enu().translation_m.norm() < kFarthestM;
}

Quaterniond Vehicle::enu_from_body() const {
  return Exp({0, 0, std::atan2(filter_.values()[axis::kHeading + 1], filter_.values()[axis::kHeading])}) * attitude();
}

PZonotope Vehicle::pose_error() const {
  PZonotope error = filter_.set().Leading(6);
  provenance_.Correct(filter_.set().sources(), tuning(), error);
  if (heading_known_) return error;
  error.generators.conservativeResize(Eigen::NoChange, error.generators.cols() + 1);
  error.generators.rightCols<1>() = std::numbers::pi * Vector6d::Unit(axis::kYaw);
  return error;
}

Matrix6d Vehicle::pose_covariance() const {
  constexpr double kUnknownVariance = 1e4;
  Matrix6d covariance = filter_.covariance().topLeftCorner<6, 6>();
  if (!has_position()) covariance.diagonal().head<3>().array() += kUnknownVariance;
  if (!heading_known_) covariance.diagonal().tail<3>().array() += 1;
  return covariance;
}

}  // namespace ila
