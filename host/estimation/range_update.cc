// The estimator's GNSS measurements.
#include <algorithm>
#include <cmath>

#include "host/attention/robust_fit.h"
#include "host/estimation/estimator.h"
#include "host/estimation/tuning.h"
#include "host/geometry/statistics.h"
#include "host/gnss/cold_fix.h"
#include "host/gnss/ranging.h"
#include "host/sets/matrices.h"

namespace ila {
namespace {

using Eigen::Vector3d;

// A position or clock that has just been found from the ranges is within this of the truth. The gains take it for
// far worse, so that nothing of the first guess stays in the estimate or its bound.
constexpr double kFoundHalfWidthM = 1000;
constexpr double kFoundSigmaM = 5000;
constexpr double kDriftHalfWidthMps = 3000;  // Ten parts in a million.
// Past this sigma the position is found anew, since the ranges are no longer linear about it.
constexpr double kLostSigmaM = 1000;
// Ranges that are all off by more than this, and more than the prediction may be, mean that the clock has jumped.
constexpr double kClockJumpM = 300;
constexpr double kClockJumpSigmas = 5;
constexpr double kRateGateSigmas = 5;
constexpr double kFastestRateMps = 1e5;
constexpr std::size_t kMostSlots = 96;

int CountSignals(const SignalId& id, const PredictedRanges& predicted, std::span<const KeptRange> kept) {
  return static_cast<int>(std::count_if(kept.begin(), kept.end(), [&](const KeptRange& other) {
    return SatelliteKey(predicted.ranges[other.range].id) == SatelliteKey(id);
  }));
}

}  // namespace

Vector3d Estimator::AntennaEcefM(double age_s) const {
  return ecef_from_enu_.value_or(Pose()) *
         (Value3(axis::kPosition) + HeadingMap() * (attitude_ * antenna_in_body_m_) - age_s * Value3(axis::kVelocity));
}

// One row for the antenna's position along each row of `directions`.
void Estimator::AddAntennaRows(int row, const Eigen::MatrixXd& directions, double age_s, SparseMap& rows) const {
  rows.Add(row, axis::kPosition, directions);
  rows.Add(row, axis::kVelocity, -age_s * directions);
  if (!antenna_in_body_m_.isZero(0))
    rows.Add(row, axis::kAttitude, directions * TurnedVectorRows(attitude_ * antenna_in_body_m_));
}

void Estimator::AddClockRow(int row, const SignalId& id, double age_s, SparseMap& rows) const {
  rows.Add(row, axis::kClock, 1);
  rows.Add(row, axis::kDrift, -age_s);
  rows.Add(row, FindSlot(true, id), 1);
}

void Estimator::Locate(const Vector3d& antenna_ecef_m) {
  if (!ecef_from_enu_) ecef_from_enu_ = EcefFromEnu(ToGeodetic(antenna_ecef_m));
  Value3(axis::kPosition) = ecef_from_enu_->Inverse() * antenna_ecef_m;
  filter_.Reset(source::kReset, axis::kPosition, 3, kFoundHalfWidthM, kFoundSigmaM);
  keyframe_has_position_ = false;
  MoveOrigin();
  ForgetClocks();
}

void Estimator::ForgetClocks() {
  DropSlots([](const Slot&) { return true; });
}

void Estimator::Restart(const Vector3d& offset_enu_m) {
  Locate(ecef_from_enu_.value_or(Pose()) * (Value3(axis::kPosition) + offset_enu_m));
  const double speed_mps = 2 * Value3(axis::kVelocity).norm() + options_.max_acceleration_mps2;
  filter_.Reset(source::kReset + axis::kVelocity, axis::kVelocity, 3, speed_mps, speed_mps);
  ForgetHeading();
}

PredictedRanges Estimator::PredictRanges(const Gnss& gnss) {
  PredictedRanges predicted{.age_s = Seconds(time_ns_.value_or(0) - gnss.time_ns)};
  if (!ecef_from_enu_ || filter_.covariance().diagonal().head<3>().maxCoeff() > Square(kLostSigmaM)) {
    if (const auto antenna_ecef_m = ColdFix(gnss.signals)) Locate(*antenna_ecef_m);
  }
  if (!ecef_from_enu_) return predicted;

  const Vector3d antenna_ecef_m = AntennaEcefM(predicted.age_s);
  const Eigen::Matrix3d enu_from_ecef = ecef_from_enu_->rotation.conjugate().toRotationMatrix();
  std::vector<SignalId> clocks;
  for (int i = 0; i < std::ssize(gnss.signals); ++i) {
    const Signal& signal = gnss.signals[i];
    if (!IsPlausible(signal)) continue;
    const auto same = [&](const SignalId& id) { return ClockKey(id) == ClockKey(signal.id); };
    const auto clock = static_cast<int>(std::find_if(clocks.begin(), clocks.end(), same) - clocks.begin());
    if (clock == std::ssize(clocks)) clocks.push_back(signal.id);
    const LineOfSight sight = LookAt(signal, antenna_ecef_m);
    RangeBound bound = signal.bound.value_or(RangeBound{options_.range_half_width_m, options_.range_variance_m2});
    bound.half_width_m += options_.max_acceleration_mps2 * Square(predicted.age_s) / 2;
    predicted.ranges.push_back({i, clock, signal.id, enu_from_ecef * sight.to_satellite_ecef,
                                signal.pseudorange_m - sight.range_m, bound, Weakness(signal)});
  }
  if (predicted.ranges.empty()) return predicted;
  FollowClocks(predicted);

  SparseMap rows;
  AddAntennaRows(0, Eigen::Matrix3d::Identity(), predicted.age_s, rows);
  for (int c = 0; c < std::ssize(clocks); ++c) AddClockRow(3 + c, clocks[c], predicted.age_s, rows);
  predicted.covariance = rows.Sandwich(filter_.covariance());
  return predicted;
}

// Takes the clocks off the innovations, after following a step of whole milliseconds, starting any clock that is new,
// and restarting any that has jumped.
void Estimator::FollowClocks(PredictedRanges& predicted) {
  const auto clock_m = [&](int slot) {
    return values_[axis::kClock] - predicted.age_s * values_[axis::kDrift] + values_[slot];
  };
  std::vector<double> known_m;
  for (const PredictedRange& range : predicted.ranges) {
    if (const int slot = FindSlot(true, range.id); slot >= 0) known_m.push_back(range.innovation_m - clock_m(slot));
  }
  if (slots_.empty()) {
    filter_.Clear(axis::kClock, 1);
    filter_.Reset(source::kReset + axis::kDrift, axis::kDrift, 1, kDriftHalfWidthMps, kDriftHalfWidthMps);
  } else if (known_m.size() > 2) {
    values_[axis::kClock] += kMillisecondM * std::round(Median(known_m) / kMillisecondM);
  }

  for (int clock = 0;; ++clock) {
    std::vector<double> raw_m;
    SignalId id;
    for (const PredictedRange& range : predicted.ranges) {
      if (range.clock != clock) continue;
      raw_m.push_back(range.innovation_m);
      id = range.id;
    }
    if (raw_m.empty()) break;
    int slot = FindSlot(true, id);
    bool start = slot < 0;
    if (start) {
      slot = AddSlot(true, id);
    } else if (raw_m.size() > 1) {
      SparseMap row;
      AddClockRow(0, id, predicted.age_s, row);
      const double variance =
          row.Sandwich(filter_.covariance())(0, 0) + filter_.covariance().diagonal().head<3>().sum();
      const double jump_m = kClockJumpM + kClockJumpSigmas * std::sqrt(std::abs(variance));
      start = std::all_of(raw_m.begin(), raw_m.end(), [&](double m) { return std::abs(m - clock_m(slot)) > jump_m; });
    }
    if (start) {
      values_[slot] += Median(raw_m) - clock_m(slot);
      // The guess carries the position's error too.
      const double position_m =
          filter_.Bound(0, risk_sigmas_) + filter_.Bound(1, risk_sigmas_) + filter_.Bound(2, risk_sigmas_);
      filter_.Reset(source::kSlotReset, slot, 1, kFoundHalfWidthM + position_m, kFoundSigmaM + position_m);
    }
    for (PredictedRange& range : predicted.ranges) {
      if (range.clock == clock) range.innovation_m -= clock_m(slot);
    }
  }
}

void Estimator::UpdateRanges(const PredictedRanges& predicted, std::span<const KeptRange> kept) {
  if (kept.empty()) return;
  const double lasts_s = tuning::kRangeNoiseTimeS * (standing_ ? tuning::kStandingNoiseFactor : 1);
  const double repeats = std::max(1.0, lasts_s / since_ranges_s_);
  const double bias_variance = Square(tuning::kBiasSigmaPerHalfWidth * options_.range_half_width_m);
  Measurement measurement;
  for (const KeptRange& use : kept) {
    const PredictedRange& range = predicted.ranges[use.range];
    int bias = FindSlot(false, range.id);
    if (bias < 0 && slots_.size() < kMostSlots) {
      bias = AddSlot(false, range.id);
      filter_.covariance()(bias, bias) = bias_variance;
    }
    // A satellite's bands may share all of their noise.
    const double variance = range.bound.variance_m2 * range.weakness * CountSignals(range.id, predicted, kept);
    const double wider_m2 =
        Square(tuning::kBiasSigmaPerHalfWidth * range.bound.half_width_m) - (bias < 0 ? 0 : bias_variance);
    const int row = measurement.AddRow(range.innovation_m - (bias < 0 ? 0 : values_[bias]),
                                       (variance + std::max(0.0, wider_m2)) * use.scale * repeats, use.half_width_m,
                                       variance, source::kRange + SignalKey(range.id));
    AddAntennaRows(row, -range.to_satellite_enu.transpose(), predicted.age_s, measurement.rows);
    AddClockRow(row, range.id, predicted.age_s, measurement.rows);
    if (bias >= 0) measurement.rows.Add(row, bias, 1);
    for (const int slot : {bias, FindSlot(true, range.id)}) {
      if (slot >= 0) slots_[slot - axis::kFixed].used_ns = time_ns_.value_or(0);
    }
  }
  Correct(filter_.Update(measurement));
  since_ranges_s_ = 0;
  if (kept.size() >= 4) unaided_s_ = 0;
}

// Reflections bend a range rate either way, so the rates are weighted by their residuals at a robust fit.
void Estimator::UpdateRangeRates(const Gnss& gnss) {
  if (!ecef_from_enu_ || slots_.empty()) return;
  const double age_s = Seconds(time_ns_.value_or(0) - gnss.time_ns);
  const Vector3d antenna_ecef_m = AntennaEcefM(age_s);
  const Vector3d swing_mps = HeadingMap() * (attitude_ * turn_rate_radps_.cross(antenna_in_body_m_));
  const Vector3d velocity_ecef_mps =
      ecef_from_enu_->rotation * (Value3(axis::kVelocity) + (since_odometry_s_ == 0 ? swing_mps : Vector3d::Zero()));
  const auto most = std::ssize(gnss.signals);
  LinearProblem problem{Eigen::MatrixXd(most, 4), Eigen::VectorXd(most), Eigen::VectorXd(most)};
  std::vector<Source> sources;
  for (const Signal& signal : gnss.signals) {
    if (!signal.rate || !IsPlausible(signal)) continue;
    const double innovation_mps = signal.rate->rate_mps - values_[axis::kDrift] -
                                  PredictRangeRateMps(signal, *signal.rate, antenna_ecef_m, velocity_ecef_mps);
    if (!(std::abs(innovation_mps) < kFastestRateMps)) continue;
    const auto row = std::ssize(sources);
    problem.rows.row(row)
        << (ecef_from_enu_->rotation.conjugate() * -LookAt(signal, antenna_ecef_m).to_satellite_ecef).transpose(),
        1;
    problem.innovations[row] = innovation_mps;
    problem.variances[row] = Square(options_.range_rate_sigma_mps) * Weakness(signal);
    sources.push_back(source::kRangeRate + SignalKey(signal.id));
  }
  const auto count = std::ssize(sources);
  if (count == 0) return;
  problem.rows.conservativeResize(count, 4);
  problem.innovations.conservativeResize(count);
  problem.variances.conservativeResize(count);
  const std::array<int, 4> axes = {axis::kVelocity, axis::kVelocity + 1, axis::kVelocity + 2, axis::kDrift};
  problem.prior_covariance = filter_.covariance()(axes, axes);
  const RobustFit fit = FitRobustly(problem, {tuning::kRangeRateSlope, tuning::kRangeRateSlope});

  const double late_mps = options_.max_acceleration_mps2 * age_s;
  Measurement measurement;
  for (int i = 0; i < count; ++i) {
    if (Square(fit.residuals[i]) > Square(kRateGateSigmas) * (problem.variances[i] + fit.spreads[i]) + Square(late_mps))
      continue;
    const double variance = problem.variances[i] + Square(tuning::kRangeRateSlope * fit.residuals[i]);
    const int row =
        measurement.AddRow(problem.innovations[i], variance + static_cast<double>(count) * Square(late_mps / 2),
                           options_.range_rate_half_width_mps + late_mps, variance, sources[i]);
    for (int n = 0; n < 4; ++n) measurement.rows.Add(row, axes[n], problem.rows(i, n));
  }
  if (measurement.sources.empty()) return;
  Correct(filter_.Update(measurement));
  since_rates_s_ = 0;
}

}  // namespace ila
