#include "host/monitor/range_stage.h"

#include "host/gnss/ranging.h"

namespace ila {
namespace {

// Reflections can agree on a wrong place for a moment, so the estimator restarts only after this long.
constexpr double kRestartAfterS = 3;
// A contradiction stands until this long has passed without the ranges repeating it.
constexpr double kContradictionLingersS = 1.1;

}  // namespace

void RangeStage::Score(const Packet& packet, const Options& options, Estimator& estimator) {
  predicted_ = {};
  RobustFit fit;
  for (bool again = packet.gnss.has_value(), checked = false; again; checked = true) {
    predicted_ = estimator.PredictRanges(*packet.gnss);
    if (predicted_.ranges.empty()) break;
    const LinearProblem problem = MakeRangeProblem(predicted_);
    fit = FitRanges(problem);
    again = !checked &&
            Reconcile(CheckConsistency(predicted_, problem, fit, estimator.pose_error(), options.integrity_risk),
                      packet.time_ns, estimator);
  }
  attention_.Score(predicted_, fit, options, estimator.motion_set(), packet.time_ns);
}

bool RangeStage::Reconcile(const Consistency& found, std::int64_t time_ns, Estimator& estimator) {
  if (found.finding != Consistency::Finding::kPositionWrong) {
    if (Seconds(time_ns - contradicted_last_ns_) > kContradictionLingersS) contradiction_.reset();
    if (found.finding == Consistency::Finding::kNone) return false;
    estimator.ForgetClocks();
    return true;
  }
  if (!contradiction_) contradicted_since_ns_ = time_ns;
  contradiction_ = found;
  contradicted_last_ns_ = time_ns;
  if (Seconds(time_ns - contradicted_since_ns_) < kRestartAfterS) return false;
  estimator.Restart(found.offset_enu_m);
  attention_.ForgetHistory();
  contradiction_.reset();
  return true;
}

void RangeStage::Update(std::span<const kernels::Choice> choices, Estimator& estimator) const {
  estimator.UpdateRanges(predicted_, attention_.Kept(choices));
}

std::vector<SignalVerdict> RangeStage::Verdicts(const Packet& packet, std::span<const kernels::Choice> choices) const {
  std::vector<SignalVerdict> verdicts;
  if (!packet.gnss) return verdicts;
  for (const Signal& signal : packet.gnss->signals) {
    verdicts.push_back({signal.id, {IsPlausible(signal) ? Outcome::kNoFix : Outcome::kInvalid}});
  }
  attention_.Report(predicted_, choices, verdicts);
  return verdicts;
}

}  // namespace ila
