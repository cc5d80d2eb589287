#include "host/attention/range_attention.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/attention/random_choice.h"
#include "host/attention/selection.h"
#include "host/gnss/ranging.h"
#include "host/sets/matrices.h"

namespace ila {
namespace {

// No error of the prediction makes a range this short.
constexpr double kGrossShortM = 200;
// Policy ila scores at a fit that has taken out what is common, so it allows this share of the bounds.
constexpr double kGateShare = 0.5;

}  // namespace

RangeBound ScoringBound(const Signal& signal, const Options& options) {
  return signal.bound.value_or(
      RangeBound{std::max(options.gate_half_width_m, options.range_half_width_m), options.range_variance_m2});
}

void RangeAttention::Score(const PredictedRanges& predicted, const Options& options, const MotionSet& motion,
                           std::int64_t time_ns) {
  const kernels::ScoreRule rule = MakeScoreRule(options);
  const MotionSet spread = ScoringMotion(options, motion);
  const bool paper = options.policy == Policy::kPaper;
  const double share = paper ? 1 : kGateShare;
  const RobustFit& fit = predicted.fit;
  ranges_.clear();
  for (int i = 0; i < std::ssize(predicted.ranges); ++i) {
    const PredictedRange& range = predicted.ranges[i];
    const RangeBound bound = ScoringBound(predicted.view.sightings[i].signal, options);
    // The paper's innovation is against the prediction, so only the clock is taken off it.
    Innovation innovation{.value = paper ? range.innovation_m - fit.step[3 + range.clock] : fit.residuals[i],
                          .half_width = share * bound.half_width_m + predicted.view.late_m,
                          .variance = std::max(share * bound.variance_m2, range.declared ? 0 : range.noise_m2)};
    innovation.row << -range.to_satellite_enu, 0, 0, 0, 1;
    double score = ScoreInnovation(innovation, spread, paper ? 0 : fit.spreads[i], rule);
    // Reflections only lengthen a range, so among them a short one more likely shows that the position is wrong.
    if (!paper && innovation.value < 0 && innovation.value > -kGrossShortM &&
        std::max(predicted.reflected_share, predicted.unchecked) > kClearShare)
      score = 0;
    // A satellite that comes out from behind a building is direct at once, and is then the one that the fit needs most.
    // So only the paper's policy holds a range's past against it.
    const double mean_score =
        paper ? history_.Remember(SignalKey(range.id), score, options.history_length, time_ns) : score;
    Scored scored = Judge(score, mean_score, rule);
    if (std::abs(fit.residuals[i]) > kGrossRangeM) {  // No policy can use it.
      scored = Judge(rule.largest_score, rule.largest_score, rule);
      scored.reach_m.fill(HUGE_VAL);
    }
    Extend(innovation, rule, scored);
    ranges_.push_back({.scored = scored, .residual_m = innovation.value});
  }
  history_.Expire(time_ns);
  GroupBySatellite(predicted);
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

void RangeAttention::Redraw(const PredictedRanges& predicted, Random& random, std::vector<kernels::Choice>& choices) {
  for (ScoredRange& range : ranges_) {
    if (std::abs(range.residual_m) <= kGrossRangeM)
      range.scored = {.score = range.scored.score, .faulty = range.scored.faulty};
  }
  GroupBySatellite(predicted);
  const int count = CountSelected(choices);
  choices.resize(satellite_keys_.size());
  std::vector<int> candidates(choices.size());
  std::iota(candidates.begin(), candidates.end(), 0);
  DrawChoices(candidates, count, random, choices);
}

std::vector<bool> RangeAttention::Kept(std::span<const kernels::Choice> choices) const {
  std::vector<bool> kept;
  kept.reserve(ranges_.size());
  for (const ScoredRange& range : ranges_) kept.push_back(ChoiceOf(range, choices).selected);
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
