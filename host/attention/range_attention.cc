#include "host/attention/range_attention.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/attention/random_choice.h"
#include "host/attention/selection.h"
#include "host/estimation/tuning.h"
#include "host/geometry/statistics.h"
#include "host/gnss/ranging.h"
#include "host/sets/matrices.h"

namespace ila {
namespace {

// No error of the prediction makes a range this short, and no reflection this long: the receiver has slipped.
constexpr double kGrossShortM = 200;
constexpr double kGrossM = 10'000;
constexpr double kIgnoredVarianceM2 = 1e20;
// One range can add no more than this to the mean excess.
constexpr double kLargestExcessM = 100;
// A fit to ranges that are mostly reflections takes up about two thirds of them. So while nothing has vouched for the
// position, each set grows by this many times the mean excess that the strong, steady signals still show. Reflections
// that jitter by more than this average out.
constexpr double kUnvouchedShare = 3;
constexpr double kSteadyJitterM2 = 20;

}  // namespace

LinearProblem MakeRangeProblem(const PredictedRanges& predicted) {
  const auto count = std::ssize(predicted.ranges);
  LinearProblem problem{Eigen::MatrixXd::Zero(count, predicted.covariance.rows()), Eigen::VectorXd(count),
                        Eigen::VectorXd(count), predicted.covariance};
  for (int i = 0; i < count; ++i) {
    const PredictedRange& range = predicted.ranges[i];
    problem.rows.row(i).head<3>() = -range.to_satellite_enu;
    problem.rows(i, 3 + range.clock) = 1;
    problem.innovations[i] = range.innovation_m;
    problem.variances[i] = tuning::kGainVarianceShare * range.variance_m2() +
                           Square(tuning::kBiasSigmaPerHalfWidth * range.bound.half_width_m);
  }
  // A range that has slipped must not pull on the fit, however little the others hold it.
  if (problem.innovations.cwiseAbs().maxCoeff() > kGrossM) {
    const double median_m = Median(std::vector(problem.innovations.begin(), problem.innovations.end()));
    problem.variances =
        ((problem.innovations.array() - median_m).abs() > kGrossM).select(kIgnoredVarianceM2, problem.variances);
  }
  return problem;
}

RobustFit FitRanges(const LinearProblem& problem) {
  return FitRobustly(problem, {tuning::kLongRangeSlope, tuning::kShortRangeSlope});
}

void RangeAttention::Score(const PredictedRanges& predicted, const RobustFit& fit, const Options& options,
                           const MotionSet& motion, std::int64_t time_ns) {
  const kernels::ScoreRule rule = MakeScoreRule(options);
  const MotionSet spread = ScoringMotion(options, motion);
  const bool paper = options.policy == Policy::kPaper;
  ranges_.clear();
  for (int i = 0; i < std::ssize(predicted.ranges); ++i) {
    const PredictedRange& range = predicted.ranges[i];
    // The paper's innovation is against the prediction, so only the clock is taken off it.
    Innovation innovation{.value = paper ? range.innovation_m - fit.step[3 + range.clock] : fit.residuals[i],
                          .half_width = range.bound.half_width_m * (paper ? 1 : tuning::kGateHalfWidthShare),
                          .variance = range.bound.variance_m2 * (paper ? 1 : tuning::kGateVarianceShare)};
    innovation.variance = std::max(innovation.variance, tuning::kGateNoiseShare * range.noise_m2);
    innovation.row << -range.to_satellite_enu, 0, 0, 0, 1;
    double score = ScoreInnovation(innovation, spread, paper ? 0 : fit.spreads[i], rule);
    if (!paper && innovation.value < 0 && innovation.value > -kGrossShortM) score = 0;
    Scored scored = Judge(score, history_.Remember(SignalKey(range.id), score, options.history_length, time_ns), rule);
    if (std::abs(fit.residuals[i]) > kGrossM) {  // No policy can use it.
      scored = Judge(rule.largest_score, rule.largest_score, rule);
      scored.reach_m.fill(HUGE_VAL);
    }
    Extend(innovation, rule, scored);
    ranges_.push_back({.scored = scored,
                       .residual_m = innovation.value,
                       .noise_share = std::max(1.0, range.noise_m2 / range.bound.variance_m2)});
  }
  history_.Expire(time_ns);
  GroupBySatellite(predicted);
  Widen(predicted, fit);
}

void RangeAttention::GroupBySatellite(const PredictedRanges& predicted) {
  satellite_reach_m_.clear();
  satellite_keys_.clear();
  std::vector<int>& keys = satellite_keys_;
  for (std::size_t i = 0; i < ranges_.size(); ++i) {
    ScoredRange& range = ranges_[i];
    if (!range.scored.eligible()) continue;
    const int key = SatelliteKey(predicted.ranges[i].id);
    range.satellite = static_cast<int>(std::find(keys.begin(), keys.end(), key) - keys.begin());
    if (range.satellite == std::ssize(keys)) {
      keys.push_back(key);
      satellite_reach_m_.emplace_back();
    }
    auto reach_m = AxesVector::Map(satellite_reach_m_[range.satellite].data());
    reach_m = reach_m.cwiseMax(AxesVector::Map(range.scored.reach_m.data()));
  }
}

// The gate lets through ranges that are outside their bounds, so each set grows by a share of its own excess residual.
//
// A fit can also absorb reflections that leave no residual. That is likelier the more the other ranges are off, and the
// weaker the signal is. Only a tight prediction rules it out, and not one that the ranges themselves have just given.
void RangeAttention::Widen(const PredictedRanges& predicted, const RobustFit& fit) {
  const auto excess_m = [&](int i) {
    return std::max(0.0, std::abs(fit.residuals[i]) - predicted.ranges[i].steady_half_width_m);
  };
  const int count = static_cast<int>(ranges_.size());
  double sum_m = 0;
  double weights = 0;
  double strong_sum_m = 0;
  double strengths = 0;
  for (int i = 0; i < count; ++i) {
    const double weight = std::pow(predicted.ranges[i].weakness, -tuning::kSuspicionWeakPower);
    sum_m += std::min(excess_m(i), kLargestExcessM) * weight;
    weights += weight;
    const double steadiness = 1 / Square(1 + predicted.ranges[i].jitter_m2 / kSteadyJitterM2);
    strong_sum_m += steadiness * std::min(excess_m(i), kLargestExcessM) / predicted.ranges[i].weakness;
    strengths += 1 / predicted.ranges[i].weakness;
  }
  suspicion_m_ = count > 0 ? sum_m / weights : 0;
  const double youth = std::exp(-predicted.located_s / tuning::kYouthS);
  const double unvouched_m = predicted.located_s > 0 ? 0 : kUnvouchedShare * strong_sum_m / std::max(strengths, 1e-30);
  for (int i = 0; i < count; ++i) {
    const PredictedRange& range = predicted.ranges[i];
    const Eigen::Vector3d& sight = range.to_satellite_enu;
    const double sigma_m = std::sqrt(std::abs(sight.dot(predicted.covariance.topLeftCorner<3, 3>() * sight)));
    const double unvetted_m = tuning::kUnvettedSigmas * std::max(0.0, sigma_m - tuning::kVettedSigmaM);
    const double reflection_m =
        tuning::kSuspicionShare * suspicion_m_ + tuning::kWeakReflectionM * (std::sqrt(range.weakness) - 1);
    ranges_[i].half_width_m = range.steady_half_width_m + tuning::kExcessShare * excess_m(i) +
                              std::lerp(std::min(reflection_m, unvetted_m), reflection_m, youth) + unvouched_m;
  }
}

void RangeAttention::Redraw(const PredictedRanges& predicted, Random& random, std::vector<kernels::Choice>& choices) {
  for (ScoredRange& range : ranges_) {
    if (std::abs(range.residual_m) <= kGrossM)
      range.scored = {.score = range.scored.score, .faulty = range.scored.faulty};
  }
  GroupBySatellite(predicted);
  const int count = CountSelected(choices);
  choices.resize(satellite_keys_.size());
  std::vector<int> candidates(choices.size());
  std::iota(candidates.begin(), candidates.end(), 0);
  DrawChoices(candidates, count, random, choices);
}

std::vector<KeptRange> RangeAttention::Kept(std::span<const kernels::Choice> choices) const {
  std::vector<KeptRange> kept;
  for (int i = 0; i < std::ssize(ranges_); ++i) {
    const ScoredRange& range = ranges_[i];
    if (!ChoiceOf(range, choices).selected) continue;
    const double scale = std::pow(range.scored.scale, tuning::kScalePower) +
                         tuning::kLongWeightPerM2 * Square(std::max(0.0, range.residual_m)) / range.noise_share;
    kept.push_back({i, scale, range.half_width_m, range.residual_m, suspicion_m_});
  }
  return kept;
}

void RangeAttention::Report(const PredictedRanges& predicted, std::span<const kernels::Choice> choices,
                            std::vector<SignalVerdict>& verdicts) const {
  for (std::size_t i = 0; i < ranges_.size(); ++i) {
    const Eigen::Vector3d& sight = predicted.ranges[i].to_satellite_enu;
    SignalVerdict& out = verdicts[predicted.ranges[i].signal];
    out.verdict = MakeVerdict(ranges_[i].scored.score, ranges_[i].scored.faulty, ChoiceOf(ranges_[i], choices));
    out.residual_m = ranges_[i].residual_m;
    out.azimuth_deg = std::fmod(std::atan2(sight.x(), sight.y()) / kRadPerDeg + 360, 360);
    out.elevation_deg = std::atan2(sight.z(), sight.head<2>().norm()) / kRadPerDeg;
  }
}

}  // namespace ila
