#include "host/judge/sensor_judge.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "host/checkpoint/fields.h"

namespace ila {
namespace {

// The main estimate is apart from the ranges' own beyond these shares of the two bounds, and in dispute with it beyond
// this share of their root sum of squares. In a canyon the ranges' error can come near to their bound, so the first
// share falls to the second only as odometry comes under suspicion.
constexpr double kApartRangesShare = 0.95;
constexpr double kApartOwnShare = 0.5;
constexpr double kDisputedShare = 0.9;
// A dispute gets a suspect after this long. Reflections can hold the ranges in a wrong place for a while, so without
// other evidence the suspect is left out only after this long, unless they are farther apart than any reflection.
constexpr double kSuspectAfterS = 2;
constexpr double kExcludeAfterS = 30;
constexpr double kBeyondReflectionsM = 500;
// From this suspicion on, the bound already covers a failure.
constexpr double kCoveredSuspicion = 0.7;
// The ranges have judged between odometry and the camera once they favour one by this log-likelihood.
constexpr double kDecisiveNats = 5;
// A start's heading has shown by this distance.
constexpr double kYoungStartM = 300;
// It turns the track about the start, and leaves the distance from there within this factor.
constexpr double kWrongDistanceFactor = 2;

// A sensor is taken back after this much agreement, which doubles with each time that it was left out, up to a limit.
// One that turned wrongly must also agree on turns.
constexpr double kTakeBackS = 8;
constexpr double kTakeBackRad = 30 * kRadPerDeg;
constexpr int kMostDoublings = 4;
constexpr double kTakeBaseBackS = 60;
constexpr double kPriorsAgreeS = 5;
constexpr double kDiagnosisIntervalS = 2;

double Doubled(int strikes) { return std::ldexp(1.0, std::clamp(strikes - 1, 0, kMostDoublings)); }

bool Suffices(const Agreement& agreement, Mismatch mismatch, int strikes) {
  const double factor = Doubled(strikes);
  return agreement.moving_s > factor * kTakeBackS &&
         (mismatch != Mismatch::kTurn || agreement.turned_rad > factor * kTakeBackRad);
}

Protection Through(const Solution& other, const Protection& its, const Solution& main) {
  if (!other.vehicle().has_position()) return {};
  const Eigen::Array2d apart_m = DistancesM(ToGeodetic(main.PositionEcefM()), ToGeodetic(other.PositionEcefM()));
  return {apart_m[0] + its.horizontal_m, apart_m[1] + its.vertical_m};
}

std::string Distance(double metres) {
  return metres < 1e4 ? absl::StrFormat("%.0f m", metres) : absl::StrFormat("%.0f km", metres / 1000);
}

}  // namespace

void SensorJudge::Begin(const Packet& packet, bool sees, SolutionBank& bank) {
  for (const SensorKind& kind : kSensorKinds)
    Of(kind.sensor).seen |= kind.is_in(packet) && (sees || kind.sensor != Sensor::kCamera);
  if (packet.prior && Of(Sensor::kStart).excluded) JudgePrior(*packet.prior, bank);
  if (packet.prior && InUse(Sensor::kStart)) {
    start_checked_ = false;
    start_ = packet.prior->position;
    start_travelled_m_ = witness_.travelled_m();
  }
  if (packet.gnss && packet.gnss->base) JudgeBase(*packet.gnss->base, packet.time_ns, bank);
  SensorSet sensors;
  for (const Sensor sensor : kSensors) sensors.Set(sensor, InUse(sensor));
  bank.Use(sensors);
}

// A start that was thrown away stays so. Only new priors can speak for the client again.
void SensorJudge::JudgePrior(const Prior& prior, const SolutionBank& bank) {
  const Solution& main = bank.main();
  const double moved_m = main.vehicle().Value3(axis::kVelocity).norm();  // In a second: the state is the last epoch's.
  const bool agrees = witness_.has_ranges() && main.vehicle().has_position() &&
                      DistancesM(ToGeodetic(main.PositionEcefM()), prior.position)[0] <
                          kApartOwnShare * ranges_protection_.horizontal_m + moved_m;
  if (!agrees) prior_disagreed_ns_ = time_ns_;
  if (Seconds(time_ns_ - prior_disagreed_ns_) > kPriorsAgreeS) Of(Sensor::kStart).excluded = false;
}

// It is judged before its epoch is used, so one that is far off never touches an estimate.
void SensorJudge::JudgeBase(const Base& base, std::int64_t time_ns, SolutionBank& bank) {
  Standing& standing = Of(Sensor::kBase);
  base_.Add(base, time_ns);
  if (base_.misplaced()) Exclude(Sensor::kBase, Mismatch::kNone, time_ns, true, bank);
  if (base_.IsCleared(Doubled(standing.strikes) * kTakeBaseBackS)) standing.excluded = false;
}

void SensorJudge::Exclude(Sensor sensor, Mismatch mismatch, std::int64_t since_ns, bool against_ranges,
                          SolutionBank& bank) {
  Standing& standing = Of(sensor);
  if (sensor == Sensor::kOdometry || sensor == Sensor::kCamera) witness_.ForgetAgreements(sensor);
  if (standing.excluded) return;
  standing = {true, true, mismatch, std::min(standing.strikes, kMostDoublings) + 1, since_ns, against_ranges};
  if (sensor == Sensor::kBase) {
    base_.Blame();
    standing.diagnosis.words = base_.Describe();
    if (!bank.in_use().Has(sensor)) return;
  }
  bank.Exclude(sensor);
  apart_ = false;
  apart_s_ = disputed_s_ = 0;
  diagnosed_ns_ = time_ns_ - Nanoseconds(kDiagnosisIntervalS);
  if (sensor != Sensor::kOdometry || !unresolved_) return;
  unresolved_ = Of(Sensor::kCamera).excluded = false;  // So it was not the camera.
}

void SensorJudge::JudgeCameraAgainstOdometry(SolutionBank& bank) {
  const Finding& finding = witness_.camera_by_odometry();
  const bool by_odometry = InUse(Sensor::kOdometry);
  const char* excess = CameraModel::FindExcess(bank.main().vehicle());
  if (((by_odometry && finding.mismatch != Mismatch::kNone) || excess != nullptr) && InUse(Sensor::kCamera)) {
    Exclude(Sensor::kCamera, excess != nullptr ? Mismatch::kTurn : finding.mismatch, finding.clear_ns, false, bank);
    if (excess != nullptr) Of(Sensor::kCamera).diagnosis.words = excess;
    witness_.ForgetAgreements(Sensor::kOdometry);
    unresolved_ = by_odometry;
  }
  if (!by_odometry || !unresolved_) return;
  const Standing& camera = Of(Sensor::kCamera);
  const bool by_turns = camera.mismatch == Mismatch::kTurn;
  const double favour = by_turns && witness_.has_ranges() ? FavourOdometry(witness_.log(), camera.since_ns) : 0;
  if (favour < -kDecisiveNats) {
    Exclude(Sensor::kOdometry, Mismatch::kTurn, camera.since_ns, false, bank);
  } else if (favour > kDecisiveNats || Suffices(witness_.odometry_by_ranges().agreement, camera.mismatch, 1)) {
    unresolved_ = false;
  }
}

void SensorJudge::JudgeMovement(SolutionBank& bank) {
  if (const Finding& finding = witness_.odometry_by_ranges(); finding.mismatch != Mismatch::kNone)
    Exclude(Sensor::kOdometry, finding.mismatch, finding.clear_ns, true, bank);
  if (witness_.frozen()) Exclude(Sensor::kCamera, Mismatch::kFrozen, time_ns_, false, bank);
  // What odometry bears out, the ranges cannot blame on the camera alone.
  const bool borne_out =
      InUse(Sensor::kOdometry) && witness_.has_odometry() && witness_.camera_by_odometry().suspicion < 0.5;
  if (const Finding& finding = witness_.camera_by_ranges(); finding.mismatch != Mismatch::kNone && !borne_out)
    Exclude(Sensor::kCamera, finding.mismatch, finding.clear_ns, true, bank);
  JudgeCameraAgainstOdometry(bank);
}

Sensor SensorJudge::Suspect() const {
  const bool odometry = InUse(Sensor::kOdometry) && witness_.has_odometry();
  if (odometry && (witness_.odometry_by_ranges().suspicion > 0.5 || wrong_distance_)) return Sensor::kOdometry;
  if (InUse(Sensor::kBase) && base_.offset_m() > apart_m_ / 2 && apart_m_ > base_.offset_m() / 2) return Sensor::kBase;
  if (InUse(Sensor::kStart) && witness_.travelled_m() - start_travelled_m_ < kYoungStartM) return Sensor::kStart;
  for (const Sensor sensor : kSensors) {
    if (InUse(sensor)) return sensor;
  }
  return Sensor::kStart;
}

// A wrong heading leaves both tracks equally far from the start, and a wrong scale does not.
bool SensorJudge::DistancesDiffer(const SolutionBank& bank) const {
  if (!start_ || !start_checked_) return false;
  const auto [nearer_m, farther_m] =
      std::minmax({DistancesM(*start_, ToGeodetic(bank.ranges_alone().PositionEcefM()))[0],
                   DistancesM(*start_, ToGeodetic(bank.main().PositionEcefM()))[0]});
  return farther_m > kWrongDistanceFactor * nearer_m && witness_.travelled_m() - start_travelled_m_ > apart_m_ / 2;
}

void SensorJudge::JudgePosition(const Protection& own, double duration_s, SolutionBank& bank) {
  const Solution& alone = bank.ranges_alone();
  const bool was_apart = std::exchange(apart_, false);
  if (bank.in_use().empty() || !alone.vehicle().has_position() || !bank.main().vehicle().has_position()) {
    apart_s_ = disputed_s_ = 0;
    return;
  }
  // The main estimate gives up its place only when the ranges have ruled it out.
  const bool gave_up = was_apart && bank.main().ranges.gave_up();
  const double bound_m = ranges_protection_.horizontal_m;
  if (!gave_up) apart_m_ = Through(alone, {0, 0}, bank.main()).horizontal_m;
  const double suspicion = InUse(Sensor::kOdometry) ? witness_.odometry_by_ranges().suspicion : 0;
  apart_ = apart_m_ > std::lerp(kApartRangesShare, kApartOwnShare, suspicion) * bound_m &&
           (apart_m_ > kApartOwnShare * own.horizontal_m || bank.main().ranges.contradiction());
  const bool disputed = apart_m_ > kDisputedShare * std::hypot(bound_m, own.horizontal_m);
  // A dispute does not end just because the ranges' bound has grown, nor while they are outside our own or contradict
  // it.
  if (!was_apart) apart_from_m_ = apart_m_;
  const double ending_m =
      std::clamp(kDisputedShare * apart_from_m_, kApartOwnShare * own.horizontal_m, own.horizontal_m);
  apart_ |= was_apart && (apart_m_ > ending_m || bank.main().ranges.contradiction());
  if (start_) wrong_distance_ = (wrong_distance_ && was_apart) || DistancesDiffer(bank);
  apart_s_ = apart_ ? apart_s_ + std::min(duration_s, kSuspectAfterS / 2) : 0;
  disputed_s_ = disputed ? disputed_s_ + std::min(duration_s, kSuspectAfterS / 2) : 0;
  start_checked_ |= witness_.has_ranges() && !apart_;
  if (!gave_up && disputed_s_ < kExcludeAfterS && apart_m_ < kBeyondReflectionsM + bound_m) return;
  if (!gave_up && !disputed && !bank.main().ranges.contradiction()) return;
  BlameForPosition(bank);
}

void SensorJudge::BlameForPosition(SolutionBank& bank) {
  const Sensor suspect = Suspect();
  const Finding& finding = witness_.odometry_by_ranges();
  Exclude(suspect, Mismatch::kTurn, std::min(finding.clear_ns, time_ns_ - Nanoseconds(disputed_s_ + kSuspectAfterS)),
          true, bank);
  if (suspect == Sensor::kOdometry && wrong_distance_) Of(suspect).diagnosis.words = "distances unlike the ranges'";
  if (suspect == Sensor::kImu) Of(suspect).diagnosis.words = "it led away from the ranges' position";
  if (suspect != Sensor::kStart) return;
  prior_disagreed_ns_ = time_ns_;
  const bool by_heading = witness_.travelled_m() - start_travelled_m_ > apart_m_ / 2 && start_checked_;
  Of(suspect).diagnosis = {Diagnosis::Kind::kUnclear, by_heading ? "its track leaves the ranges': a wrong heading?"
                                                                 : Distance(apart_m_) + " from the ranges' position"};
}

void SensorJudge::TakeBack(Sensor sensor) {
  Standing& standing = Of(sensor);
  if (!standing.excluded) return;
  const bool camera = sensor == Sensor::kCamera;
  const Finding& by_ranges = camera ? witness_.camera_by_ranges() : witness_.odometry_by_ranges();
  const Finding& by_other = witness_.camera_by_odometry();
  const bool other_judges =
      InUse(camera ? Sensor::kOdometry : Sensor::kCamera) && witness_.has_fixes() && witness_.has_odometry();
  // A camera's scale is odometry's own, so only the ranges can clear a speed.
  const bool cleared_by_other = other_judges && (camera || standing.mismatch == Mismatch::kTurn);
  if (other_judges && by_other.mismatch != Mismatch::kNone && cleared_by_other) witness_.ForgetAgreements(sensor);
  if (Suffices((cleared_by_other ? by_other : by_ranges).agreement, standing.mismatch, standing.strikes) &&
      by_ranges.suspicion < 0.5)
    standing.excluded = false;
}

// A plainer kind of mistake replaces the last one found, and the same kind keeps its words.
void SensorJudge::RefreshDiagnosis(Sensor sensor) {
  Standing& standing = Of(sensor);
  if (!standing.excluded || standing.mismatch == Mismatch::kFrozen) return;
  const bool camera = sensor == Sensor::kCamera;
  const SensorField own = camera ? &MotionSample::camera : &MotionSample::odometry;
  const SensorField other = camera ? &MotionSample::odometry : &MotionSample::camera;
  const bool by_turns = camera || standing.mismatch == Mismatch::kTurn;
  const bool by_other = by_turns && InUse(camera ? Sensor::kOdometry : Sensor::kCamera);
  Diagnosis found = Diagnose(witness_.log(), own, by_other ? other : nullptr, standing.since_ns, by_turns);
  if (found.kind == Diagnosis::Kind::kUnclear && !camera && by_turns)
    found = Diagnose(witness_.log(), own, nullptr, standing.since_ns, false);
  if (found.kind != Diagnosis::Kind::kUnclear && found.kind != standing.diagnosis.kind) standing.diagnosis = found;
}

Protection SensorJudge::Judge(const Packet& packet, const Sight& sight, SolutionBank& bank) {
  const double duration_s = std::max(0.0, Seconds(packet.time_ns - std::exchange(time_ns_, packet.time_ns)));
  if (std::none_of(standings_.begin(), standings_.end(), [](const Standing& standing) { return standing.seen; }))
    return bank.main().Protect();
  witness_.Add(packet, sight, bank.ranges_alone(), bank.main().vehicle().options(),
               OdometryModel::DelayS(bank.main().vehicle().filter()));
  JudgeMovement(bank);
  ranges_protection_ = bank.ranges_alone().Protect();
  const Protection own = bank.main().Protect();
  const SensorSet before = bank.in_use();
  JudgePosition(own, duration_s, bank);
  const bool replaced = before != bank.in_use();

  const bool due = Seconds(time_ns_ - diagnosed_ns_) >= kDiagnosisIntervalS;
  if (due) diagnosed_ns_ = time_ns_;
  for (const Sensor sensor : {Sensor::kOdometry, Sensor::kCamera}) {
    if (due) RefreshDiagnosis(sensor);
    TakeBack(sensor);
  }
  // An IMU that is taken back has to fit the other sensors' velocities before it carries the pose again.
  Standing& imu = Of(Sensor::kImu);
  imu.excluded &= Seconds(time_ns_ - imu.since_ns) < Doubled(imu.strikes) * kTakeBackS + kExcludeAfterS;
  const Estimator& main = bank.main().estimator;
  imu_idle_ = ImuModel::IsCarrying(main.vehicle().filter()) ? nullptr : main.imu().WhyIdle();
  return replaced ? bank.main().Protect() : own;
}

// The ranges' own estimate does without any of them. Only while it coasts can another be the tighter.
Protection SensorJudge::IfFailed(Sensor sensor, const SolutionBank& bank) const {
  const Protection by_ranges = Through(bank.ranges_alone(), ranges_protection_, bank.main());
  const Solution* without = bank.Without(sensor);
  if (without == nullptr || witness_.has_ranges()) return by_ranges;
  const Protection by_own = Through(*without, without->Protect(), bank.main());
  return by_own.horizontal_m < by_ranges.horizontal_m ? by_own : by_ranges;
}

bool SensorJudge::Cover(const SolutionBank& bank, Protection& protection) const {
  const auto suspected = [&](Sensor sensor, const Finding& finding) {
    return InUse(sensor) && finding.suspicion > kCoveredSuspicion;
  };
  if (!apart_ && !unresolved_ && !suspected(Sensor::kOdometry, witness_.odometry_by_ranges())) return false;
  const Protection other = IfFailed(apart_ ? Sensor::kStart : Sensor::kOdometry, bank);
  if (!std::isfinite(other.horizontal_m)) return true;
  protection = {std::max(protection.horizontal_m, other.horizontal_m),
                std::max(protection.vertical_m, other.vertical_m)};
  return true;
}

bool SensorJudge::IsChecked(Sensor sensor) const {
  if (sensor == Sensor::kStart) return start_checked_;
  if (sensor == Sensor::kBase) return witness_.has_ranges();
  if (sensor == Sensor::kImu) return witness_.has_ranges() && imu_idle_ == nullptr;
  if (sensor == Sensor::kCamera)
    return witness_.has_fixes() && (witness_.has_ranges() || (InUse(Sensor::kOdometry) && witness_.has_odometry()));
  return witness_.has_odometry() && (witness_.has_ranges() || (InUse(Sensor::kCamera) && witness_.has_fixes()));
}

double SensorJudge::FaultTolerantBoundM(const SolutionBank& bank, double hpl_m) const {
  double bound_m = hpl_m;
  for (const Sensor sensor : kSensors) {
    if (!InUse(sensor)) continue;
    const bool silent = (sensor == Sensor::kCamera && !witness_.has_fixes()) ||
                        (sensor == Sensor::kOdometry && !witness_.has_odometry()) || sensor == Sensor::kBase ||
                        (sensor == Sensor::kImu && imu_idle_ != nullptr);
    const bool contradicted = sensor == Sensor::kStart && witness_.has_ranges();
    if (!IsChecked(sensor) && !silent && !contradicted) return HUGE_VAL;
    bound_m = std::max(bound_m, IfFailed(sensor, bank).horizontal_m);
  }
  return bound_m;
}

std::vector<SensorVerdict> SensorJudge::Verdicts() const {
  std::vector<SensorVerdict> verdicts;
  for (const Sensor sensor : kSensors) {
    const Standing& standing = Of(sensor);
    if (!standing.seen) continue;
    const bool camera = sensor == Sensor::kCamera;
    const char* other = standing.against_ranges ? "the ranges'" : (camera ? "odometry's" : "the camera's");
    SensorVerdict& verdict = verdicts.emplace_back(SensorVerdict{sensor, Trust::kDistrusted});
    if (standing.excluded) {
      verdict.reason = standing.diagnosis.words;
      if (standing.mismatch == Mismatch::kFrozen) verdict.reason = "the same frame again and again while moving";
      if (verdict.reason.empty())
        verdict.reason =
            absl::StrFormat("%s unlike %s", standing.mismatch == Mismatch::kTurn ? "turns" : "speed", other);
    } else if (sensor == Sensor::kOdometry && unresolved_ && !witness_.has_ranges()) {
      verdict.reason = "it disagreed with the camera and no ranges can judge";
    } else if (apart_s_ > kSuspectAfterS && sensor == Suspect()) {
      verdict.reason = "it leads away from the ranges' position";
    } else if (sensor == Sensor::kOdometry && unresolved_) {
      verdict = {sensor, Trust::kUnchecked, "it disagreed with the camera and the ranges cannot tell yet"};
    } else if (sensor == Sensor::kBase && base_.HasStopped(time_ns_)) {
      verdict = {sensor, Trust::kUnchecked, "it has sent nothing for a minute"};
    } else if (sensor == Sensor::kImu && imu_idle_ != nullptr) {
      verdict = {sensor, Trust::kUnchecked, imu_idle_};
    } else if (IsChecked(sensor)) {
      verdict.trust = Trust::kTrusted;
    } else if ((camera || sensor == Sensor::kOdometry) && !(camera ? witness_.has_fixes() : witness_.has_odometry())) {
      verdict = {sensor, Trust::kUnchecked, camera ? "it gives no fix" : "it gives no motion"};
    } else {
      verdict = {sensor, Trust::kUnchecked,
                 witness_.has_ranges() ? "the ranges do not bear it out" : "no ranges to check it by"};
    }
  }
  return verdicts;
}

void SensorJudge::Save(saved::Checkpoint& out) const {
  for (const Sensor sensor : kSensors) {
    const Standing& standing = Of(sensor);
    if (!standing.seen) continue;
    saved::Standing& own = *out.add_standings();
    own.set_sensor(static_cast<int>(sensor));
    own.set_excluded(standing.excluded);
    own.set_mismatch(static_cast<int>(standing.mismatch));
    own.set_strikes(standing.strikes);
    own.set_against_ranges(standing.against_ranges);
    own.set_diagnosis(standing.diagnosis.words);
  }
  if (Of(Sensor::kBase).seen) base_.Save(*out.mutable_base_check());
  out.set_unresolved(unresolved_);
  out.set_start_checked(start_checked_);
  out.set_since_start_m(witness_.travelled_m() - start_travelled_m_);
}

void SensorJudge::Restore(const saved::Checkpoint& in) {
  constexpr std::size_t kLongestDiagnosis = 100;
  time_ns_ = diagnosed_ns_ = prior_disagreed_ns_ = saved::TimeNs(in.main().estimator().time_ns());
  for (const saved::Standing& own : in.standings()) {
    const std::string& words = own.diagnosis();  // It goes into replies, tables and the log.
    saved::Require(
        words.size() <= kLongestDiagnosis &&
        (words.empty() || std::isalnum(static_cast<unsigned char>(words[0])) != 0) &&
        std::all_of(words.begin(), words.end(), [](char c) { return c >= ' ' && c <= '~' && c != ',' && c != '"'; }));
    Of(static_cast<Sensor>(saved::Number(own.sensor(), 1, kSensors.size()))) = {
        true,
        own.excluded(),
        static_cast<Mismatch>(saved::Number(own.mismatch(), 0, static_cast<int>(Mismatch::kFrozen))),
        static_cast<int>(saved::Number(own.strikes(), 0, kMostDoublings + 1)),
        time_ns_,
        own.against_ranges(),
        {Diagnosis::Kind::kUnclear, words}};
  }
  if (in.has_base_check()) base_.Restore(in.base_check());
  unresolved_ = in.unresolved();
  start_checked_ = in.start_checked();
  start_travelled_m_ = -saved::Size(in.since_start_m());
}

}  // namespace ila
