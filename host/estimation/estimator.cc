// The estimator's state: how it starts, is corrected, changes frame and is reported.
#include "host/estimation/estimator.h"

#include <cmath>
#include <numbers>

#include "host/estimation/tuning.h"
#include "host/gnss/ranging.h"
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
constexpr double kSlotLifetimeS = 30;
constexpr double kKnownSpeedSigmaMps = 2;

}  // namespace

Estimator::Estimator(const Options& options, Vector3d antenna_in_body_m)
    : options_(options),
      antenna_in_body_m_(std::move(antenna_in_body_m)),
      risk_sigmas_(TwoSidedSigmas(options.integrity_risk)),
      values_(Eigen::VectorXd::Zero(axis::kFixed)),
      filter_(axis::kFixed) {
  const auto bound = [&](int first, int size, double half_width, double sigma_share) {
    filter_.Reset(source::kReset + first, first, size, half_width, sigma_share * half_width);
  };
  bound(axis::kVelocity, 3, kTopSpeedMps, 1);
  bound(axis::kGyroBias, 3, options.gyro_bias_half_width_degps * kRadPerDeg, tuning::kGyroSigmaPerHalfWidth);
  bound(axis::kScale, 1, options.speed_scale_half_width, tuning::kSigmaPerHalfWidth);
  bound(axis::kCameraDrift, 3, options.vision_drift_half_width_deg_per_m * kRadPerDeg, 0);
  filter_.AddGaussian(axis::kAttitude, Square(tuning::kTiltSigmaRad) * Eigen::Matrix2d::Identity(),
                      tuning::kTiltGainShare);
  ForgetHeading();
}

// The keyframe keeps its place relative to the body, and the error of that place.
double Estimator::SetPrior(const Prior& prior) {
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

  const Quaterniond turn = enu_from_prior.rotation * attitude_.conjugate();
  Rotate(turn, {axis::kPosition, axis::kAttitude, axis::kKeyframePosition, axis::kKeyframeAttitude});
  const Vector3d to_keyframe_m = Value3(axis::kKeyframePosition) - Value3(axis::kPosition);
  Value3(axis::kPosition) = enu_from_prior.translation_m;
  Value3(axis::kKeyframePosition) = enu_from_prior.translation_m + to_keyframe_m;

  Eigen::MatrixXd moved_with_pose = Eigen::MatrixXd::Zero(axis::kKeyframeBias, 6);
  moved_with_pose.topRows<6>().setIdentity();
  moved_with_pose.bottomRows<6>().setIdentity();
  moved_with_pose.block<3, 3>(axis::kKeyframePosition, 3) = -Cross(to_keyframe_m);
  SparseMap take_out;
  take_out.Add(0, 0, -moved_with_pose);
  take_out.AddDiagonal(axis::kHeading, axis::kHeading, 2, -1);
  filter_.Step(take_out);
  const PZonotope moved = moved_with_pose * ReduceOrder(error, options_.max_generators / 2);
  for (int j = 0; j < moved.generators.cols(); ++j) {
    filter_.AddBounded(source::kPrior + j, 0, moved.generators.col(j), tuning::kSigmaPerHalfWidth);
  }
  filter_.AddGaussian(0, moved.covariance);
  values_.segment<2>(axis::kHeading) << 1, 0;
  heading_known_ = true;
  located_s_ = HUGE_VAL;
  return moved_m;
}

void Estimator::Correct(const Eigen::VectorXd& correction) {
  values_ += correction;
  attitude_ = (Exp(Value3(axis::kAttitude)) * attitude_).normalized();
  keyframe_attitude_ = (Exp(Value3(axis::kKeyframeAttitude)) * keyframe_attitude_).normalized();
  Value3(axis::kAttitude).setZero();
  Value3(axis::kKeyframeAttitude).setZero();
}

// Rotates these 3-vectors of the state, their errors, and both attitudes.
void Estimator::Rotate(const Quaterniond& rotation, std::initializer_list<int> blocks) {
  SparseMap change;
  for (const int first : blocks) {
    Value3(first) = rotation * Value3(first).eval();
    change.Add(first, first, rotation.toRotationMatrix() - Matrix3d::Identity());
  }
  filter_.Step(change);
  attitude_ = (rotation * attitude_).normalized();
  keyframe_attitude_ = (rotation * keyframe_attitude_).normalized();
}

Matrix3d Estimator::HeadingMap() const {
  const double cosine = values_[axis::kHeading];
  const double sine = values_[axis::kHeading + 1];
  return Matrix3d{{cosine, -sine, 0}, {sine, cosine, 0}, {0, 0, 1}};
}

Eigen::Matrix<double, 3, 8> Estimator::TurnedVectorRows(const Vector3d& vector) const {
  Eigen::Matrix<double, 3, 8> rows = Eigen::Matrix<double, 3, 8>::Zero();
  rows.leftCols<3>() = -HeadingMap() * Cross(vector);
  rows.topRightCorner<2, 2>() << vector.x(), -vector.y(), vector.y(), vector.x();
  return rows;
}

double Estimator::LikelyBound(int axis) const {
  return std::min(filter_.Bound(axis, risk_sigmas_),
                  risk_sigmas_ * std::sqrt(std::abs(filter_.covariance()(axis, axis))));
}

// The attitude's frame is defined anew so that its yaw has no error. That frame's own yaw could be anything.
void Estimator::ForgetHeading() {
  SparseMap change;
  change.Add(axis::kYaw, axis::kYaw, -1);
  change.Add(axis::kKeyframeAttitude + 2, axis::kYaw, -1);
  filter_.Step(change);
  values_.segment<2>(axis::kHeading).setZero();
  filter_.Reset(source::kReset + axis::kHeading, axis::kHeading, 2, 1, 1);
  heading_known_ = keyframe_has_position_ = false;
}

// The heading vector's error across its own direction is the sine of the yaw error, exactly.
void Estimator::SettleHeading() {
  if (LikelyBound(axis::kYaw) > tuning::kHeadingLostRad) ForgetHeading();
  const Eigen::Vector2d heading = values_.segment<2>(axis::kHeading);
  if (heading_known_ || heading.isZero()) return;
  const Eigen::RowVector2d along = heading.normalized();
  const Eigen::RowVector2d across(-along.y(), along.x());
  SparseMap rows;
  rows.Add(0, axis::kHeading, along);
  rows.Add(1, axis::kHeading, across);
  const Eigen::VectorXd bounds = risk_sigmas_ * rows.Sandwich(filter_.covariance()).diagonal().cwiseAbs().cwiseSqrt();
  if (!(bounds[0] < heading.norm() && bounds[1] < std::sin(tuning::kHeadingFoundRad))) return;

  Rotate(Exp({0, 0, std::atan2(heading.y(), heading.x())}), {axis::kAttitude, axis::kKeyframeAttitude});
  SparseMap change;
  Eigen::VectorXd arcsine_excess = Eigen::VectorXd::Zero(axis::kFixed);
  for (const int yaw : {axis::kYaw, axis::kKeyframeAttitude + 2}) {
    change.Add(yaw, axis::kHeading, across);
    arcsine_excess[yaw] = std::asin(bounds[1]) - bounds[1];
  }
  change.AddDiagonal(axis::kHeading, axis::kHeading, 2, -1);
  filter_.Step(change);
  filter_.AddBounded(source::kReset + axis::kYaw, 0, arcsine_excess, 0);
  values_.segment<2>(axis::kHeading) << 1, 0;
  heading_known_ = true;
}

void Estimator::MoveOrigin() {
  if (!ecef_from_enu_ || Value3(axis::kPosition).norm() < kOriginReachM) return;
  const Pose moved = EcefFromEnu(ToGeodetic(*ecef_from_enu_ * Value3(axis::kPosition)));
  Value3(axis::kKeyframePosition) -= Value3(axis::kPosition);
  Value3(axis::kPosition).setZero();
  Rotate(moved.rotation.conjugate() * ecef_from_enu_->rotation,
         {axis::kPosition, axis::kAttitude, axis::kVelocity, axis::kKeyframePosition, axis::kKeyframeAttitude});
  ecef_from_enu_ = moved;
}

int Estimator::FindSlot(bool is_clock, const SignalId& id) const {
  const auto key = is_clock ? ClockKey : SatelliteKey;
  for (int n = 0; n < std::ssize(slots_); ++n) {
    if (slots_[n].is_clock == is_clock && key(slots_[n].id) == key(id)) return axis::kFixed + n;
  }
  return -1;
}

int Estimator::AddSlot(bool is_clock, const SignalId& id) {
  slots_.push_back({is_clock, id, time_ns_.value_or(0)});
  values_.conservativeResizeLike(Eigen::VectorXd::Zero(values_.size() + 1));
  filter_.AppendAxis();
  return static_cast<int>(values_.size()) - 1;
}

// Roughly how many metres of horizontal error a unit of each axis's error will cause. Order reduction spares what is
// large by this measure.
Eigen::VectorXd Estimator::ErrorScales() const {
  Eigen::VectorXd scales = Eigen::VectorXd::Constant(values_.size(), 0.2);
  scales.segment<3>(axis::kPosition) << 1, 1, 0.3;
  scales.segment<3>(axis::kAttitude) << 10, 10, 100;
  scales.segment<3>(axis::kVelocity).setConstant(0.5);
  scales.segment<2>(axis::kHeading).setConstant(100);
  scales.segment<3>(axis::kGyroBias) << 100, 100, 2000;
  scales[axis::kScale] = 200;
  scales[axis::kDrift] = 1;
  scales.segment<3>(axis::kKeyframeAttitude).setConstant(10);
  scales.segment<6>(axis::kKeyframeBias) << 1, 1, 1, 100, 100, 100;
  scales.segment<3>(axis::kCameraDrift).setConstant(10'000);
  return scales;
}

bool Estimator::IsSound() const {
  constexpr double kLargestValue = 1e12;
  constexpr double kFarthestM = 1e7;
  return (values_.array().abs() < kLargestValue).all() && Value3(axis::kPosition).norm() < kFarthestM &&
         ecef_from_enu_.value_or(Pose()).translation_m.norm() < kFarthestM && attitude_.coeffs().allFinite() &&
         (filter_.covariance().diagonal().array().abs() < Square(kLargestValue)).all() && filter_.set().IsFinite();
}

void Estimator::Tidy() {
  SettleHeading();
  MoveOrigin();
  DropSlots([&](const Slot& slot) { return Seconds(time_ns_.value_or(0) - slot.used_ns) > kSlotLifetimeS; });
  filter_.set().Reduce(options_.max_generators, ErrorScales());
}

Quaterniond Estimator::enu_from_body() const {
  return Exp({0, 0, std::atan2(values_[axis::kHeading + 1], values_[axis::kHeading])}) * attitude_;
}

State Estimator::state() const {
  const Pose ecef_from_enu = ecef_from_enu_.value_or(Pose());
  State state{.position = ToGeodetic(ecef_from_enu * Value3(axis::kPosition)),
              .heading_known = heading_known_,
              .clock_drift_mps = values_[axis::kDrift],
              .gyro_bias_radps = Value3(axis::kGyroBias),
              .speed_scale = 1 + values_[axis::kScale]};
  const Quaterniond local_from_enu = EcefFromEnu(state.position).rotation.conjugate() * ecef_from_enu.rotation;
  state.enu_from_body = local_from_enu * enu_from_body();
  state.velocity_enu_mps = local_from_enu * Value3(axis::kVelocity);
  for (int n = 0; n < std::ssize(slots_); ++n) {
    const SignalId& id = slots_[n].id;
    if (slots_[n].is_clock)
      state.clocks.push_back({id.constellation, id.band, values_[axis::kClock] + values_[axis::kFixed + n]});
  }
  return state;
}

PZonotope Estimator::pose_error() const {
  PZonotope error = filter_.set().Leading(6);
  if (heading_known_) return error;
  error.generators.conservativeResize(Eigen::NoChange, error.generators.cols() + 1);
  error.generators.rightCols<1>() = std::numbers::pi * Vector6d::Unit(axis::kYaw);
  return error;
}

Matrix6d Estimator::pose_covariance() const {
  constexpr double kUnknownVariance = 1e4;
  Matrix6d covariance = filter_.covariance().topLeftCorner<6, 6>();
  if (!has_position()) covariance.diagonal().head<3>().array() += kUnknownVariance;
  if (!heading_known_) covariance.diagonal().tail<3>().array() += 1;
  return covariance;
}

std::optional<double> Estimator::speed_mps() const {
  const double variance = filter_.covariance().diagonal().segment<2>(axis::kVelocity).maxCoeff();
  if (variance > Square(kKnownSpeedSigmaMps)) return std::nullopt;
  return Value3(axis::kVelocity).norm();
}

}  // namespace ila
