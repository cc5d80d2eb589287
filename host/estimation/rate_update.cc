// The estimator's range rates, which measure the velocity and the clock's drift.
#include <array>
#include <cmath>

#include "host/estimation/estimator.h"
#include "host/estimation/tuning.h"
#include "host/gnss/ranging.h"
#include "host/sets/matrices.h"

namespace ila {
namespace {

using Eigen::Vector3d;

constexpr std::array<int, 4> kRateAxes = {axis::kVelocity, axis::kVelocity + 1, axis::kVelocity + 2, axis::kDrift};
constexpr double kRateGateSigmas = 5;
constexpr double kFastestRateMps = 1e5;
constexpr double kLargestResidualMps = 2;
constexpr double kSlowMps = 0.25;
constexpr double kStandstillTimeS = 1.5;

// The rates see only four axes, so any number of them comes down to four independent rows at most.
Measurement Condense(const Eigen::Matrix4d& information, const Eigen::Vector4d& evidence, double late_variance) {
  const PrincipalAxes principal = Decompose(information);
  Measurement measurement;
  for (int n = 0; n < 4; ++n) {
    if (!(principal.values[n] > 1e-9 * principal.values[3])) continue;
    const double variance = 1 / principal.values[n];
    const int row =
        measurement.AddRow(variance * principal.axes.col(n).dot(evidence),
                           variance + late_variance * principal.axes.col(n).head<3>().squaredNorm(), 0, variance);
    for (int k = 0; k < 4; ++k) measurement.rows.Add(row, kRateAxes[k], principal.axes(k, n));
  }
  return measurement;
}

}  // namespace

LinearProblem Estimator::MakeRateProblem(const Gnss& gnss) const {
  const Eigen::Quaterniond ecef_from_enu = ecef_from_enu_.value_or(Pose()).rotation;
  const Vector3d antenna_ecef_m = AntennaEcefM(Seconds(time_ns_.value_or(0) - gnss.time_ns));
  Vector3d velocity_mps = Value3(axis::kVelocity);
  if (since_odometry_s_ == 0) velocity_mps += HeadingMap() * (attitude_ * turn_rate_radps_.cross(antenna_in_body_m_));

  const auto most = std::ssize(gnss.signals);
  LinearProblem problem{Eigen::MatrixXd(most, 4), Eigen::VectorXd(most), Eigen::VectorXd(most),
                        filter_.covariance()(kRateAxes, kRateAxes)};
  Eigen::Index count = 0;
  for (const Signal& signal : gnss.signals) {
    if (!signal.rate || !IsPlausible(signal)) continue;
    const double innovation_mps =
        signal.rate->rate_mps - values_[axis::kDrift] -
        PredictRangeRateMps(signal, *signal.rate, antenna_ecef_m, ecef_from_enu * velocity_mps);
    if (!(std::abs(innovation_mps) < kFastestRateMps)) continue;
    const Eigen::Index row = count++;
    problem.rows.row(row)
        << (ecef_from_enu.conjugate() * -LookAt(signal, antenna_ecef_m).to_satellite_ecef).transpose(),
        1;
    problem.innovations[row] = innovation_mps;
    problem.variances[row] =
        Square(options_.range_rate_sigma_mps) * receiver_.Weakness(signal) +
        Square(tuning::kReflectedRateShare * velocity_mps.norm() * receiver_.Reflection(signal.id));
  }
  problem.rows.conservativeResize(count, 4);
  problem.innovations.conservativeResize(count);
  problem.variances.conservativeResize(count);
  return problem;
}

// One epoch's velocity is too noisy to tell standing from creeping, so its mean over a few seconds decides.
void Estimator::DetectStandstill(const Eigen::Vector2d& velocity_mps, double variance) {
  const bool slow = velocity_mps.norm() < kSlowMps && variance < Square(kSlowMps);
  slow_velocity_mps_ +=
      (slow ? -std::expm1(-since_rates_s_ / kStandstillTimeS) : 1) * (velocity_mps - slow_velocity_mps_);
  if (!slow) slow_velocity_mps_ = kSlowMps * slow_velocity_mps_.normalized();
  standing_ = slow && slow_velocity_mps_.norm() < tuning::kStandingMps;
}

// Reflections bend a range rate either way, so the rates are weighted by their residuals at a robust fit.
void Estimator::UpdateRangeRates(const Gnss& gnss) {
  if (!ecef_from_enu_ || slots_.empty()) return;
  const LinearProblem problem = MakeRateProblem(gnss);
  if (problem.rows.rows() == 0) return;
  const RobustFit fit = FitRobustly(problem, {tuning::kRangeRateSlope, tuning::kRangeRateSlope});

  const double late_mps = options_.max_acceleration_mps2 * Seconds(time_ns_.value_or(0) - gnss.time_ns);
  const double repeats = std::max(1.0, tuning::kRateNoiseTimeS / since_rates_s_);
  Eigen::Matrix4d information = Eigen::Matrix4d::Zero();
  Eigen::Vector4d evidence = Eigen::Vector4d::Zero();
  const auto add = [&](const Eigen::Vector4d& row, double innovation, double variance) {
    information += row * row.transpose() / variance;
    evidence += row * innovation / variance;
  };
  int agreeing = 0;
  for (int i = 0; i < problem.rows.rows(); ++i) {
    if (Square(fit.residuals[i]) > Square(kRateGateSigmas) * (problem.variances[i] + fit.spreads[i]) + Square(late_mps))
      continue;
    add(problem.rows.row(i), problem.innovations[i],
        (problem.variances[i] + Square(tuning::kRangeRateSlope * fit.residuals[i])) * repeats);
    ++agreeing;
  }
  if (agreeing < problem.rows.rows() - agreeing) return;  // As when their sign is wrong.

  if (since_odometry_s_ > 0) {
    DetectStandstill(values_.segment<2>(axis::kVelocity) + fit.step.head<2>(),
                     fit.covariance.diagonal().head<2>().sum());
    for (int n = 0; standing_ && n < 3; ++n)
      add(Eigen::Vector4d::Unit(n), -values_[kRateAxes[n]], Square(tuning::kStandingMps / 5));
  }
  // The antenna swings about the body's origin, and the rows leave out what is not known of that.
  const double turned_rad = heading_known_ ? LikelyBound(axis::kYaw) : 2;
  const double swing_error_mps =
      since_odometry_s_ > 0
          ? 0
          : antenna_in_body_m_.norm() * (LikelyBound(axis::kGyroBias + 2) + turned_rad * turn_rate_radps_.norm());
  Measurement measurement = Condense(information, evidence, Square(late_mps / 2));
  measurement.biased_axes = {kRateAxes.begin(), kRateAxes.begin() + 3};
  measurement.axis_half_width =
      options_.range_rate_half_width_mps + late_mps + swing_error_mps +
      tuning::kRateResidualShare * fit.residuals.cwiseAbs().cwiseMin(kLargestResidualMps).mean();
  measurement.axis_source = source::kRangeRate;
  Correct(filter_.Update(measurement));
  since_rates_s_ = 0;
}

}  // namespace ila
