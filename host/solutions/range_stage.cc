#include "host/solutions/range_stage.h"

#include "host/checkpoint/fields.h"
#include "host/gnss/ranging.h"

namespace ila {
namespace {

// Reflections can agree on a wrong place for a moment, so the estimator restarts only after this long.
constexpr double kRestartAfterS = 3;
// A contradiction stands until this long has passed without the ranges repeating it.
constexpr double kContradictionLingersS = 1.1;
// After this long, ranges that all stay long no longer pass for reflections.
constexpr double kConfirmationLastsS = 60;

}  // namespace

void RangeStage::Score(const Packet& packet, SensorSet uses, Estimator& estimator) {
  const Gnss* gnss = packet.gnss && uses.Has(Sensor::kGnss) ? &*packet.gnss : nullptr;
  used_ = uses.Has(Sensor::kGnss);
  if (!used_) contradiction_.reset();
  const Vehicle& vehicle = estimator.vehicle();
  predicted_ = {};
  gave_up_ = false;
  const bool confirmed = confirmed_ns_ && Seconds(packet.time_ns - *confirmed_ns_) < kConfirmationLastsS;
  for (bool again = gnss != nullptr, checked = false; again; checked = true) {
    predicted_ = estimator.PredictRanges(*gnss);
    if (predicted_.ranges.empty()) break;
    if (predicted_.located) Doubt();
    again = !checked && Reconcile(CheckConsistency(predicted_, vehicle, confirmed), packet.time_ns, estimator);
  }
  fix_ = gnss != nullptr ? estimator.PredictFix(*gnss) : std::nullopt;
  if (gnss != nullptr && fix_ && Reconcile(CheckConsistency(*fix_, vehicle), packet.time_ns, estimator))
    fix_ = estimator.PredictFix(*gnss);
  attention_.Score(predicted_, vehicle.options(), vehicle.motion_set(), packet.time_ns);
}

bool RangeStage::Reconcile(const Consistency& found, std::int64_t time_ns, Estimator& estimator) {
  const bool adrift = found.finding == Consistency::Finding::kAdrift;
  if (found.finding != Consistency::Finding::kPositionWrong && !adrift) {
    if (Seconds(time_ns - contradicted_last_ns_) > kContradictionLingersS) contradiction_.reset();
    if (found.finding == Consistency::Finding::kConfirmed) confirmed_ns_ = time_ns;
    if (found.finding != Consistency::Finding::kClockJumped) return false;
    estimator.ForgetClocks();
    return true;
  }
  if (!contradiction_) contradicted_since_ns_ = time_ns;
  contradiction_ = found;
  contradicted_last_ns_ = time_ns;
  if (!adrift && Seconds(time_ns - contradicted_since_ns_) < kRestartAfterS) return false;
  gave_up_ = !adrift;
  if (gave_up_) estimator.ForgetImu();
  estimator.Restart(found.offset_enu_m);
  attention_.history().Clear();
  Doubt();
  contradiction_.reset();
  return true;
}

void RangeStage::Update(const Packet& packet, std::span<const kernels::Choice> choices, Estimator& estimator) const {
  if (packet.gnss) estimator.UpdateRanges(*packet.gnss, predicted_, attention_.Kept(choices));
  if (fix_ && !contradiction_) estimator.UpdateFix(*fix_);
}

std::vector<SignalVerdict> RangeStage::Verdicts(const Packet& packet, const Estimator& estimator,
                                                std::span<const kernels::Choice> choices) const {
  std::vector<SignalVerdict> verdicts;
  if (!packet.gnss) return verdicts;
  for (const Signal& signal : packet.gnss->signals) {
    const Signal used = WithoutImpossibleValues(signal);
    const Outcome unscored = IsDrifting(signal.id, estimator.vehicle()) ? Outcome::kFaulty : Outcome::kNoFix;
    verdicts.push_back(
        {.id = signal.id,
         .verdict = {IsPlausible(signal) ? unscored : Outcome::kInvalid},
         .cn0_ignored = signal.cn0_dbhz && !used.cn0_dbhz,
         .rate_ignored = signal.rate && !used.rate,
         .phase_ignored = signal.phase && !used.phase,
         .ionosphere_ignored = (signal.ionosphere_m && !used.ionosphere_m) || (signal.carrier_hz && !used.carrier_hz)});
  }
  attention_.Report(predicted_, choices, verdicts);
  if (used_) estimator.receiver().Report(verdicts);
  return verdicts;
}

void RangeStage::Save(saved::RangeStage& out) const {
  attention_.history().Save(*out.mutable_history());
  if (contradiction_) {
    saved::RangeStage::Contradiction& own = *out.mutable_contradiction();
    saved::Put(contradiction_->offset_enu_m, own.mutable_offset_enu_m());
    own.set_horizontal_bound_m(contradiction_->horizontal_bound_m);
    own.set_vertical_bound_m(contradiction_->vertical_bound_m);
  }
  out.set_contradicted_since_ns(contradicted_since_ns_);
  out.set_contradicted_last_ns(contradicted_last_ns_);
  if (confirmed_ns_) out.set_confirmed_ns(*confirmed_ns_);
}

void RangeStage::Restore(const saved::RangeStage& in) {
  attention_.history().Restore(in.history());
  if (const saved::RangeStage::Contradiction& own = in.contradiction(); in.has_contradiction()) {
    contradiction_ = {Consistency::Finding::kPositionWrong, saved::Numbers(own.offset_enu_m(), 3),
                      saved::Size(own.horizontal_bound_m()), saved::Size(own.vertical_bound_m())};
  }
  contradicted_since_ns_ = saved::TimeNs(in.contradicted_since_ns());
  contradicted_last_ns_ = saved::TimeNs(in.contradicted_last_ns());
  if (in.has_confirmed_ns()) confirmed_ns_ = saved::TimeNs(in.confirmed_ns());
}

}  // namespace ila
