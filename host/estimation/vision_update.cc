// The estimator's vision measurement, which is relative to a clone of the keyframe's pose.
#include <cmath>
#include <utility>

#include "host/estimation/estimator.h"
#include "host/estimation/tuning.h"
#include "host/sets/matrices.h"

namespace ila {
namespace {

using Eigen::Matrix3d;
using Eigen::Vector3d;

// Depth that came from our own motion must not come back as news about scale, so the gains take its scale for unknown.
constexpr double kBorrowedScaleHalfWidth = 1;
constexpr double kBorrowedScaleSigma = 10;
// A separation up to this many of the fix's sigmas is chance. What lies beyond may be a moving object, and may last.
constexpr double kChanceSeparationSigmas = 3;
// The configured sigma of a keyframe's turn bounds the bad ones. The gains assume a usual one.
constexpr double kKeyframeTurnGainShare = 0.25;

}  // namespace

void Estimator::MarkKeyframe(std::optional<double> scale_half_width) {
  Value3(axis::kKeyframePosition) = Value3(axis::kPosition);
  keyframe_attitude_ = attitude_;
  if (!std::exchange(has_keyframe_, true)) {  // Vision measures the gyro's bias well, so the gains need no guess of it.
    filter_.covariance().diagonal().segment<3>(axis::kGyroBias).array() +=
        Square(tuning::kSigmaPerHalfWidth * options_.gyro_bias_half_width_degps * kRadPerDeg);
  }
  keyframe_has_position_ = heading_known_;
  values_.segment<7>(axis::kKeyframeBias).setZero();
  SparseMap clone;
  clone.AddDiagonal(axis::kKeyframePosition, axis::kKeyframePosition, axis::kCameraDrift - axis::kKeyframePosition, -1);
  clone.AddDiagonal(axis::kKeyframePosition, axis::kPosition, 6, 1);
  filter_.Step(clone);
  filter_.AddGaussian(axis::kKeyframeBias, Square(tuning::kVisionShiftSigmaPerM) * Matrix3d::Identity());
  filter_.AddGaussian(axis::kKeyframeBias + 3,
                      Square(options_.vision_turn_sigma_deg_per_m * kRadPerDeg) * Matrix3d::Identity(),
                      kKeyframeTurnGainShare);
  // One keyframe's scale error is much like the last one's, so the gains must not average it away.
  filter_.AddBounded(source::kReset + axis::kKeyframeScale, axis::kKeyframeScale,
                     Eigen::VectorXd::Constant(1, scale_half_width.value_or(kBorrowedScaleHalfWidth)),
                     kBorrowedScaleSigma);
}

bool Estimator::UpdateVision(const VisionFix& fix) {
  const Matrix3d frame_from_keyframe = keyframe_attitude_.toRotationMatrix();
  const Vector3d shift_m = frame_from_keyframe * fix.keyframe_from_body.translation_m;
  const double distance_m = shift_m.norm();

  Vector6d innovations;
  innovations << (1 - values_[axis::kKeyframeScale]) * shift_m - Value3(axis::kPosition) +
                     Value3(axis::kKeyframePosition),
      Log(keyframe_attitude_ * fix.keyframe_from_body.rotation * attitude_.conjugate());
  innovations -= distance_m * values_.segment<6>(axis::kKeyframeBias);
  Eigen::MatrixXd rows = Eigen::MatrixXd::Zero(6, axis::kFixed);
  rows.middleCols<6>(axis::kPosition).setIdentity();
  rows.middleCols<6>(axis::kKeyframePosition) = -Matrix6d::Identity();
  rows.block<3, 3>(0, axis::kKeyframeAttitude) = Cross(shift_m);
  rows.middleCols<6>(axis::kKeyframeBias) = distance_m * Matrix6d::Identity();
  rows.block<3, 1>(0, axis::kKeyframeScale) = shift_m;
  rows.block<3, 3>(3, axis::kCameraDrift) = distance_m * frame_from_keyframe;

  // The fix's noise, in the body's frame.
  Matrix6d covariance = Square(tuning::kVisionSigmaFactor) * fix.covariance;
  covariance.diagonal().head<3>().array() += Square(tuning::kVisionShiftSigmaM);
  covariance.diagonal().tail<3>().array() += Square(options_.vision_turn_sigma_deg * kRadPerDeg);
  const Vector6d half_widths =
      (fix.separation - kChanceSeparationSigmas * covariance.diagonal().cwiseSqrt()).cwiseMax(0);
  covariance.diagonal() += fix.separation.cwiseAbs2();

  // Rows along the noise's principal axes are independent. Without a heading, only the turn can be used.
  const int size = keyframe_has_position_ ? 6 : 3;
  Matrix6d body_from_frame = Matrix6d::Zero();
  body_from_frame.topLeftCorner<3, 3>() = body_from_frame.bottomRightCorner<3, 3>() =
      attitude_.conjugate().toRotationMatrix();
  const PrincipalAxes principal = Decompose(covariance.bottomRightCorner(size, size));
  const Eigen::MatrixXd principal_from_frame = principal.axes.transpose() * body_from_frame.bottomRows(size);
  const Eigen::VectorXd principal_half_widths = principal.axes.transpose().cwiseAbs() * half_widths.tail(size);
  Measurement measurement;
  measurement.rows.Add(0, 0, principal_from_frame * rows);
  for (int n = 0; n < size; ++n) {
    measurement.AddRow(principal_from_frame.row(n).dot(innovations), principal.values[n], principal_half_widths[n],
                       principal.values[n], source::kVision + n);
  }

  const Eigen::VectorXd allowed =
      filter_.set().HalfWidths(measurement.rows) +
      tuning::kVisionGateSigmas *
          (measurement.rows.Sandwich(filter_.set().covariance()).diagonal().cwiseAbs() + principal.values).cwiseSqrt();
  if (!((principal_from_frame * innovations).cwiseAbs().array() <= allowed.array()).all()) return false;
  Correct(filter_.Update(measurement));
  return true;
}

}  // namespace ila
