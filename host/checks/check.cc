#include "host/checks/check.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"

namespace ila {
namespace {

// A mismatch is ruled out by this much agreement. One that may be in the turns also needs turns.
constexpr double kAgreedS = 8;
constexpr double kAgreedRad = 30 * kRadPerDeg;

}  // namespace

bool Agreement::RulesOut(Mismatch mismatch, double patience) const {
  const bool needs_turns = mismatch == Mismatch::kTurn || mismatch == Mismatch::kPlace;
  return moving_s > patience * kAgreedS && (!needs_turns || turned_rad > patience * kAgreedRad);
}

void Evidence::Weigh(std::int64_t time_ns, const Accumulator& speed, const Accumulator& turn) {
  Weigh(time_ns, std::max(speed.level(), turn.level()), speed.level() == 1 ? Mismatch::kSpeed : Mismatch::kTurn);
}

void Evidence::Weigh(std::int64_t time_ns, double level, Mismatch kind) {
  suspicion = std::min(level, 1.0);
  mismatch = suspicion == 1 ? kind : Mismatch::kNone;
  if (suspicion == 0) clear_ns = time_ns;
  if (mismatch != Mismatch::kNone) agreement = {};
}

std::string Distance(double metres) {
  constexpr double kFarthestM = 1e8;
  return metres < 1e4 ? absl::StrFormat("%.0f m", metres)
                      : absl::StrFormat("%.0f km", std::min(kFarthestM, metres) / 1000);
}

Diagnosis DiagnoseMovement(Sensor sensor, const Charge& charge, const Scene& scene) {
  const bool has_speed = sensor == Sensor::kOdometry;
  const bool by_turns = !has_speed || charge.mismatch != Mismatch::kSpeed;
  const Sensor other = has_speed ? Sensor::kCamera : Sensor::kOdometry;
  const Sensor reference = by_turns && sensor != Sensor::kImu && scene.bank.in_use().Has(other) ? other : Sensor::kGnss;
  const MotionLog& log = scene.witness.log();
  Diagnosis found = Diagnose(log, sensor, reference, charge.since_ns, by_turns);
  if (found.is_plain() || !has_speed || !by_turns) return found;
  return Diagnose(log, sensor, Sensor::kGnss, charge.since_ns, false);
}

Diagnosis Check::Describe(Sensor sensor, const Charge& charge, const Scene& scene) const {
  if (sensor == Sensor::kGnss) return {.words = "it leaves the other sensors while they agree: spoofing?"};
  if (Diagnosis found = DiagnoseMovement(sensor, charge, scene); found.is_plain()) return found;
  const char* whose = KindOf(Sensor::kGnss).whose;
  for (const Sensor other : kSensors) {
    if (other != sensor && evidence_.parties.Has(other)) whose = KindOf(other).whose;
  }
  return {.words = absl::StrCat(charge.mismatch == Mismatch::kSpeed ? "speed" : "turns", " unlike ", whose)};
}

void Check::Forget(Sensor sensor, const Scene& /*scene*/) {
  if ((evidence_.speeds | evidence_.turns).Has(sensor)) evidence_.agreement = {};
}

bool Check::Clears(Sensor sensor, Mismatch mismatch, double patience) const {
  return evidence_.parties.Has(sensor) &&
         evidence_.Tells(sensor, mismatch == Mismatch::kSpeed ? mismatch : Mismatch::kTurn) &&
         evidence_.agreement.RulesOut(mismatch, patience);
}

}  // namespace ila
