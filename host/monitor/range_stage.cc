#include "host/monitor/range_stage.h"

#include "host/gnss/ranging.h"
#include "host/sets/archive.h"

namespace ila {
namespace {

// Reflections can agree on a wrong place for a moment, so the estimator restarts only after this long.
constexpr double kRestartAfterS = 3;
// A contradiction stands until this long has passed without the ranges repeating it.
constexpr double kContradictionLingersS = 1.1;
// After this long, ranges that all stay long no longer pass for reflections.
constexpr double kConfirmationLastsS = 60;
constexpr double kVouchedAfterS = 7;

}  // namespace

void RangeStage::Score(const Packet& packet, const Options& options, Estimator& estimator) {
  predicted_ = {};
  const bool confirmed = confirmed_ns_ && Seconds(packet.time_ns - *confirmed_ns_) < kConfirmationLastsS;
  RobustFit fit;
  for (bool again = packet.gnss.has_value(), checked = false; again; checked = true) {
    predicted_ = estimator.PredictRanges(*packet.gnss);
    if (predicted_.ranges.empty()) break;
    if (predicted_.located_s == 0) Doubt();
    const LinearProblem problem = MakeRangeProblem(predicted_);
    fit = FitRanges(problem);
    again = !checked && Reconcile(CheckConsistency(
                                      predicted_, problem, fit, [&] { return estimator.pose_error(); }, confirmed,
                                      options.integrity_risk),
                                  packet.time_ns, estimator);
  }
  // Reflections that do not change agree on a wrong place for as long as they last. So time alone does not vouch for a
  // position that the ranges have found: it ages only while nearly all of them fit it.
  if (!predicted_.ranges.empty() && predicted_.located_s < kVouchedAfterS && !FitsClosely(predicted_, fit))
    predicted_.located_s = estimator.StayYoung();
  attention_.Score(predicted_, fit, options, estimator.motion_set(), packet.time_ns);
}

bool RangeStage::Reconcile(const Consistency& found, std::int64_t time_ns, Estimator& estimator) {
  if (found.finding != Consistency::Finding::kPositionWrong) {
    if (Seconds(time_ns - contradicted_last_ns_) > kContradictionLingersS) contradiction_.reset();
    if (found.finding == Consistency::Finding::kConfirmed) confirmed_ns_ = time_ns;
    if (found.finding != Consistency::Finding::kClockJumped) return false;
    estimator.ForgetClocks();
    return true;
  }
  if (!contradiction_) contradicted_since_ns_ = time_ns;
  contradiction_ = found;
  contradicted_last_ns_ = time_ns;
  if (Seconds(time_ns - contradicted_since_ns_) < kRestartAfterS) return false;
  estimator.Restart(found.offset_enu_m);
  attention_.ForgetHistory();
  Doubt();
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

void RangeStage::Transfer(Archive& archive) {
  attention_.Transfer(archive);
  archive.Optional(contradiction_, [&](Consistency& found) {
    archive.Numbers(found.offset_enu_m);
    archive.Number(found.horizontal_bound_m, 0);
    archive.Number(found.vertical_bound_m, 0);
  });
  archive.Time(contradicted_since_ns_);
  archive.Time(contradicted_last_ns_);
  archive.Optional(confirmed_ns_, [&](std::int64_t& time_ns) { archive.Time(time_ns); });
}

}  // namespace ila
