// Scores an epoch's ranges, and turns the solver's choice of satellites into the ranges that the estimator may use.
#pragma once

#include <vector>

#include "host/attention/robust_fit.h"
#include "host/attention/scoring.h"
#include "host/estimation/measurements.h"
#include "host/geometry/random.h"

namespace ila {

// The robust fit of the antenna's position and the clocks, with the prediction as its prior.
LinearProblem MakeRangeProblem(const PredictedRanges& predicted);
RobustFit FitRanges(const LinearProblem& problem);

class RangeAttention {
 public:
  // `fit` is FitRanges of the same ranges.
  void Score(const PredictedRanges& predicted, const RobustFit& fit, const Options& options, const MotionSet& motion,
             std::int64_t time_ns);

  // One a satellite, however many bands it has.
  [[nodiscard]] std::span<const kernels::Axes> reach_m() const { return satellite_reach_m_; }

  // Makes every range that can be used eligible and unscaled, and draws as many satellites as `choices` has selected.
  void Redraw(const PredictedRanges& predicted, Random& random, std::vector<kernels::Choice>& choices);

  [[nodiscard]] std::vector<KeptRange> Kept(std::span<const kernels::Choice> choices) const;

  // Fills the verdicts of the ranges that were scored.
  void Report(const PredictedRanges& predicted, std::span<const kernels::Choice> choices,
              std::vector<SignalVerdict>& verdicts) const;

  void ForgetHistory() { history_.Clear(); }
  void Transfer(Archive& archive) { history_.Transfer(archive); }

 private:
  struct ScoredRange {
    Scored scored;
    int satellite = 0;  // Its place in satellite_reach_m_.
    double residual_m = 0;
    double noise_share = 1;  // The receiver's noise over the bound's variance, if that is more.
    double half_width_m = 0;
  };

  [[nodiscard]] static kernels::Choice ChoiceOf(const ScoredRange& range, std::span<const kernels::Choice> choices) {
    return range.scored.eligible() ? choices[range.satellite] : kernels::Choice{};
  }

  void GroupBySatellite(const PredictedRanges& predicted);
  void Widen(const PredictedRanges& predicted, const RobustFit& fit);

  FaultHistory history_;
  std::vector<ScoredRange> ranges_;
  std::vector<kernels::Axes> satellite_reach_m_;
  std::vector<int> satellite_keys_;
  double suspicion_m_ = 0;
};

}  // namespace ila
