// What the judge says in a reply: each sensor's trust, and the bounds that allow for a failure.
#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "host/judge/sensor_judge.h"

namespace ila {
namespace {

Protection Through(const Solution& other, const Protection& its, const Solution& main) {
  if (!other.vehicle().has_position()) return {};
  const Eigen::Array2d apart_m = DistancesM(main, other);
  return {apart_m[0] + its.horizontal_m, apart_m[1] + its.vertical_m};
}

}  // namespace

bool SensorJudge::HasRanges() const { return witness_.Hears(Sensor::kGnss) && !Of(Sensor::kGnss).left_out; }

bool SensorJudge::IsWatched(Sensor sensor) const {
  return std::ranges::any_of(Admit(), [&](const Evidence* own) { return own->watched.Has(sensor); });
}

const char* SensorJudge::FindSilence(Sensor sensor) const {
  for (const Check* check : panel_.checks()) {
    if (check->evidence().weakest == sensor && check->evidence().silence != nullptr) return check->evidence().silence;
  }
  return nullptr;
}

// The ranges' own estimate does without any other sensor. Only while it coasts can another be the tighter.
Protection SensorJudge::IfFailed(Sensor sensor, const SolutionBank& bank) const {
  const Solution* without = bank.Without(sensor);
  const Protection by_ranges =
      sensor == Sensor::kGnss ? Protection() : Through(bank.ranges_alone(), alone_, bank.main());
  if (without == nullptr || (sensor != Sensor::kGnss && HasRanges())) return by_ranges;
  const Protection by_own = Through(*without, without->Protect(), bank.main());
  return by_own.horizontal_m < by_ranges.horizontal_m ? by_own : by_ranges;
}

bool SensorJudge::Cover(const SolutionBank& bank, Protection& protection) const {
  SensorSet covered = Rivals();
  for (const Evidence* evidence : Admit()) {
    if (evidence->alarming) covered = covered | evidence->parties;
  }
  for (const Sensor sensor : kSensors) {
    const Protection other = covered.Has(sensor) ? IfFailed(sensor, bank) : Protection();
    if (!std::isfinite(other.horizontal_m)) continue;
    protection = {std::max(protection.horizontal_m, other.horizontal_m),
                  std::max(protection.vertical_m, other.vertical_m)};
  }
  return !covered.empty();
}

// It takes the ranges for sound.
double SensorJudge::FaultTolerantBoundM(const SolutionBank& bank, double hpl_m) const {
  if (Of(Sensor::kGnss).left_out) return HUGE_VAL;
  const SensorSet others = InUse().Without(Sensor::kGnss);
  double bound_m = hpl_m;
  for (const Sensor sensor : kSensors) {
    if (!others.Has(sensor)) continue;
    if (!HasRanges() && FindSilence(sensor) == nullptr && !IsWatched(sensor)) return HUGE_VAL;
    bound_m = std::max(bound_m, IfFailed(sensor, bank).horizontal_m);
  }
  return bound_m;
}

SensorVerdict SensorJudge::VerdictOn(Sensor sensor) const {
  if (Of(sensor).left_out) return {sensor, Trust::kDistrusted, Of(sensor).diagnosis.words};
  const auto* other = std::ranges::find_if(kSensors, [&](Sensor own) { return Of(own).rivals.Has(sensor); });
  const auto disagreed = [&](const char* why) {
    return absl::StrCat("it disagreed with ", KindOf(*other).title, " and ", why);
  };
  const bool rival = other != kSensors.end();
  if (rival && sensor == Sensor::kGnss) return {sensor, Trust::kUnchecked, disagreed("nothing can tell yet")};
  if (rival && !HasRanges()) return {sensor, Trust::kDistrusted, disagreed("no ranges can judge")};
  for (const Evidence* evidence : Admit()) {
    if (evidence->weakest == sensor && evidence->accusation != nullptr)
      return {sensor, Trust::kDistrusted, evidence->accusation};
  }
  if (rival) return {sensor, Trust::kUnchecked, disagreed("the ranges cannot tell yet")};
  if (const char* silence = FindSilence(sensor)) return {sensor, Trust::kUnchecked, silence};
  if (IsWatched(sensor)) return {sensor, Trust::kTrusted};
  return {sensor, Trust::kUnchecked, HasRanges() ? "the ranges do not bear it out" : "no ranges to check it by"};
}

std::vector<SensorVerdict> SensorJudge::Verdicts() const {
  std::vector<SensorVerdict> verdicts;
  for (const Sensor sensor : kSensors) {
    const bool news = sensor != Sensor::kGnss || !verdicts.empty() || Of(sensor).strikes > 0;
    if (Of(sensor).seen && news) verdicts.push_back(VerdictOn(sensor));
  }
  return verdicts;
}

}  // namespace ila
