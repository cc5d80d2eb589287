// The estimator's ranges and clocks.
#include <algorithm>
#include <cmath>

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
  located_s_ = 0;
  MoveOrigin();
  ForgetClocks();
}

void Estimator::ForgetClocks() {
  DropSlots([](const Slot&) { return true; });
  receiver_.Interrupt();
}

void Estimator::Restart(const Vector3d& offset_enu_m) {
  Locate(ecef_from_enu_.value_or(Pose()) * (Value3(axis::kPosition) + offset_enu_m));
  const double speed_mps = 2 * Value3(axis::kVelocity).norm() + options_.max_acceleration_mps2;
  filter_.Reset(source::kReset + axis::kVelocity, axis::kVelocity, 3, speed_mps, speed_mps);
  ForgetHeading();
}

PredictedRange Estimator::PredictRange(const Signal& signal, const Vector3d& antenna_ecef_m, double age_s) const {
  const LineOfSight sight = LookAt(signal, antenna_ecef_m);
  const double weakness = receiver_.Weakness(signal);
  const double late_m = options_.max_acceleration_mps2 * Square(age_s) / 2;
  PredictedRange range{
      .id = signal.id,
      .to_satellite_enu = ecef_from_enu_.value_or(Pose()).rotation.conjugate() * sight.to_satellite_ecef,
      .innovation_m = signal.pseudorange_m - sight.range_m - tuning::kWeakMeanM * std::log10(weakness),
      .bound = signal.bound.value_or(
          RangeBound{std::max(options_.gate_half_width_m, options_.range_half_width_m), options_.range_variance_m2}),
      .steady_half_width_m = late_m + (signal.bound ? signal.bound->half_width_m : options_.range_half_width_m)};
  range.bound.half_width_m += late_m;
  range.weakness =
      weakness * (1 + tuning::kLowElevationShare * (1 / Square(std::max(range.to_satellite_enu.z(), 0.1)) - 1));
  return range;
}

PredictedRanges Estimator::PredictRanges(const Gnss& gnss) {
  PredictedRanges predicted{.age_s = Seconds(time_ns_.value_or(0) - gnss.time_ns)};
  if (!ecef_from_enu_ || filter_.covariance().diagonal().head<3>().maxCoeff() > Square(kLostSigmaM)) {
    if (const auto antenna_ecef_m = ColdFix(gnss.signals)) Locate(*antenna_ecef_m);
  }
  if (!ecef_from_enu_) return predicted;

  predicted.located_s = located_s_;
  const Vector3d antenna_ecef_m = AntennaEcefM(predicted.age_s);

  receiver_.Listen(gnss);
  std::vector<SignalId> clocks;
  for (int i = 0; i < std::ssize(gnss.signals); ++i) {
    const Signal& signal = gnss.signals[i];
    if (!IsPlausible(signal)) continue;
    const auto same = [&](const SignalId& id) { return ClockKey(id) == ClockKey(signal.id); };
    const auto clock = static_cast<int>(std::find_if(clocks.begin(), clocks.end(), same) - clocks.begin());
    if (clock == std::ssize(clocks)) clocks.push_back(signal.id);
    PredictedRange& range = predicted.ranges.emplace_back(PredictRange(signal, antenna_ecef_m, predicted.age_s));
    range.signal = i;
    range.clock = clock;
  }
  if (predicted.ranges.empty()) return predicted;
  FollowClocks(predicted);
  const double jump_m =
      receiver_.Observe(gnss.time_ns, std::sqrt(std::abs(filter_.covariance()(axis::kDrift, axis::kDrift))), predicted);
  if (jump_m != 0) {
    values_[axis::kClock] += jump_m;
    filter_.AddGaussian(axis::kClock,
                        Eigen::MatrixXd::Constant(1, 1, options_.range_variance_m2 + predicted.ranges[0].noise_m2));
    for (PredictedRange& range : predicted.ranges) range.innovation_m -= jump_m;
  }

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

double Estimator::bias_variance_m2() const {
  return Square(tuning::kBiasSigmaPerHalfWidth * std::max(options_.gate_half_width_m, options_.range_half_width_m));
}

// No reflection makes a range short, so the gains learn from one that they have trusted the position too much. That
// cannot be so while its bound is small, as after a surveyed start.
void Estimator::Loosen(const PredictedRanges& predicted, std::span<const KeptRange> kept) {
  double too_short_m2 = 0;
  for (const KeptRange& use : kept) {
    const PredictedRange& range = predicted.ranges[use.range];
    // A receiver that is noisier than its bound, as a phone is, makes short ranges by chance.
    const double chance_m = tuning::kShortNoiseSigmas * std::sqrt(range.noise_m2) +
                            2 * std::sqrt(std::max(0.0, range.noise_m2 - range.bound.variance_m2));
    too_short_m2 += Square(std::max(0.0, -use.residual_m - tuning::kPlainlyShortM - chance_m)) *
                    range.bound.variance_m2 / range.variance_m2();
  }
  const double bound_m = std::max(filter_.Bound(0, risk_sigmas_), filter_.Bound(1, risk_sigmas_));
  too_short_m2 *= std::pow(std::min(1.0, bound_m / tuning::kLooseBoundM), 4);
  for (const int n : {0, 1, 2, axis::kClock}) {
    filter_.covariance()(n, n) += tuning::kLooseningPerS * std::min(since_ranges_s_, 1.0) * too_short_m2;
  }
}

// A satellite's `bands` may share all of their noise, so each counts for that much less.
void Estimator::AddRangeRow(const PredictedRanges& predicted, const KeptRange& use, int bands,
                            Measurement& measurement) {
  const PredictedRange& range = predicted.ranges[use.range];
  int bias = FindSlot(false, range.id);
  if (bias < 0 && slots_.size() < kMostSlots) {
    bias = AddSlot(false, range.id);
    filter_.covariance()(bias, bias) = bias_variance_m2() * std::pow(range.weakness, tuning::kNewBiasWeakPower);
  }
  const double unmodelled_m2 =
      Square(tuning::kBiasSigmaPerHalfWidth * range.bound.half_width_m) - (bias < 0 ? 0 : bias_variance_m2());
  const double suspicion_m2 = Square(tuning::kSuspicionSigmaShare * use.suspicion_m) /
                              (1 + Square(std::min(0.0, use.residual_m) / tuning::kPlainlyShortM));
  const double lasts_s = tuning::kRangeNoiseTimeS * (standing_ ? tuning::kStandingNoiseFactor : 1);
  const double gain_variance_m2 =
      (tuning::kGainVarianceShare * range.variance_m2() * bands + std::max(0.0, unmodelled_m2) + suspicion_m2) *
      use.scale * std::max(1.0, lasts_s / since_ranges_s_);
  const double variance_m2 =
      (range.bound.variance_m2 * std::pow(range.weakness, tuning::kBoundWeakPower) + range.jitter_m2) * bands;

  const int row = measurement.AddRow(range.innovation_m - (bias < 0 ? 0 : values_[bias]), gain_variance_m2,
                                     use.half_width_m, variance_m2, source::kRange + SignalKey(range.id));
  AddAntennaRows(row, -range.to_satellite_enu.transpose(), predicted.age_s, measurement.rows);
  AddClockRow(row, range.id, predicted.age_s, measurement.rows);
  if (bias >= 0) measurement.rows.Add(row, bias, 1);
  for (const int slot : {bias, FindSlot(true, range.id)}) {
    if (slot >= 0) slots_[slot - axis::kFixed].used_ns = time_ns_.value_or(0);
  }
}

void Estimator::UpdateRanges(const PredictedRanges& predicted, std::span<const KeptRange> kept) {
  if (kept.empty()) return;
  Loosen(predicted, kept);
  Measurement measurement;
  for (const KeptRange& use : kept) {
    AddRangeRow(predicted, use, CountSignals(predicted.ranges[use.range].id, predicted, kept), measurement);
  }
  const Eigen::VectorXd correction = filter_.Update(measurement);
  Correct(correction);
  for (const PredictedRange& range : predicted.ranges) {
    receiver_.Settle(range.id, range.innovation_m + range.to_satellite_enu.dot(correction.head<3>()) -
                                   correction[axis::kClock] - correction[FindSlot(true, range.id)]);
  }
  since_ranges_s_ = 0;
  if (kept.size() >= 4) unaided_s_ = 0;
}

}  // namespace ila
