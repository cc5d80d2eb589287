#include "host/checks/imu_checks.h"

#include <cmath>

#include "host/sets/matrices.h"

namespace ila {
namespace {

// Wheels spin and lock for a moment, so their rows must fail for this long.
constexpr double kQuickestByImuS = 2;
constexpr double kRowsLastS = 2.5;

// Noise never leaves three readings as they were for this long.
constexpr double kFrozenImuS = 0.5;
// Its turn rates are compared this often, over this long. A bias and a wandering course explain much, so only a sign or
// a factor beyond these counts, and only over turns that are worth a second at this rate.
constexpr double kTurnsIntervalS = 2;
constexpr double kTurnsSpanS = 40;
constexpr double kOppositeScale = -0.5;
constexpr double kGrossScale = 10;
constexpr double kSoundScaleMiss = 0.5;
constexpr double kTellingImuTurnRadps = 20 * kRadPerDeg;
constexpr double kImuClearedAfterS = 20;

Diagnosis DiagnoseTurns(const Scene& scene) {
  const Charge lately{.mismatch = Mismatch::kTurn, .since_ns = scene.packet.time_ns - Nanoseconds(kTurnsSpanS)};
  return DiagnoseMovement(Sensor::kImu, lately, scene);
}

}  // namespace

ImuOdometryCheck::ImuOdometryCheck() {
  own().speeds = own().turns = {Sensor::kOdometry, Sensor::kImu};
  own().fine = true;
}

// A spoofer bends the main estimate, so a coaster is the better witness.
void ImuOdometryCheck::Add(const Scene& scene) {
  const Solution* coaster = scene.bank.Without(Sensor::kGnss);
  const Solution& reckoned = coaster != nullptr ? *coaster : scene.bank.main();
  const std::optional<OdometryModel::Rows>& rows = reckoned.estimator.odometry().last_rows();
  const bool compares = rows && Seconds(scene.packet.time_ns - rows->time_ns) < kRowsLastS;
  own().watched = own().parties = compares ? evidence().turns : SensorSet();
  if (rows && !compares) speed_ = turn_ = {};
  if (rows && rows->time_ns == scene.packet.time_ns) {
    const double most = std::min(rows->duration_s, kQuickestByImuS / 2) / kQuickestByImuS;
    speed_.Add(rows->speed_fits ? 0 : 2 * most, most, most);
    turn_.Add(rows->turn_fits ? 0 : 2 * most, most, most);
  }
  own().Weigh(scene.packet.time_ns, speed_, turn_);
}

// A gyro with a dead band reads zero while it stands, so half of the readings count only while the vehicle moves.
void ImuOwnCheck::FollowReadings(const Scene& scene) {
  for (const ImuSample& sample : scene.packet.imu) {
    if (!IsPossible(sample, scene.packet.time_ns) || sample.time_ns <= last_.time_ns) continue;
    const bool force = sample.force_mps2 == last_.force_mps2;
    const bool turn = sample.turn_radps == last_.turn_radps;
    const bool frozen = has_varied_ && ((force && turn) || ((force || turn) && scene.witness.IsMoving()));
    has_varied_ |= !force && !turn && !last_.force_mps2.isZero(0);
    frozen_s_ = frozen ? frozen_s_ + std::min(Seconds(sample.time_ns - last_.time_ns), kFrozenImuS / 4) : 0;
    last_ = sample;
  }
}

void ImuOwnCheck::Add(const Scene& scene) {
  const Estimator& main = scene.bank.main().estimator;
  const bool carrying = ImuModel::IsCarrying(main.vehicle().filter());
  const bool heard = scene.witness.Hears(Sensor::kImu);
  FollowReadings(scene);
  diagnosed_s_ += scene.duration_s;
  if (diagnosed_s_ >= kTurnsIntervalS) {
    const Diagnosis turns = heard && !carrying ? DiagnoseTurns(scene) : Diagnosis();
    const bool gross = turns.scale < kOppositeScale || turns.scale > kGrossScale;
    // Only turns can clear it of that.
    if (turns.weight > Square(kTellingImuTurnRadps))
      turns_wrongly_ = turns_wrongly_ ? std::abs(turns.scale - 1) > kSoundScaleMiss : gross && turns.is_plain();
    diagnosed_s_ = 0;
  }
  const bool wrong = heard && (frozen_s_ > kFrozenImuS || turns_wrongly_);
  quiet_s_ = wrong ? 0 : quiet_s_ + scene.duration_s;
  Evidence& found = own();
  found.weakest = Sensor::kImu;
  found.parties = heard ? SensorSet{Sensor::kImu} : SensorSet();
  found.unused = !carrying;
  found.silence = carrying ? nullptr : main.imu().WhyIdle();
  found.Weigh(scene.packet.time_ns, wrong ? 1 : 0, Mismatch::kOwn);
}

Diagnosis ImuOwnCheck::Describe(Sensor /*sensor*/, const Charge& /*charge*/, const Scene& scene) const {
  if (frozen_s_ > kFrozenImuS) return {Diagnosis::Kind::kStuck, "the same readings again and again"};
  if (Diagnosis turns = DiagnoseTurns(scene); turns_wrongly_ && turns.is_plain()) return turns;
  return {.words = "turns unlike the other sensors'"};
}

void ImuOwnCheck::Forget(Sensor sensor, const Scene& /*scene*/) {
  if (sensor == Sensor::kImu) quiet_s_ = 0;
}

bool ImuOwnCheck::Clears(Sensor sensor, Mismatch /*mismatch*/, double patience) const {
  return sensor == Sensor::kImu && quiet_s_ > patience * kImuClearedAfterS;
}

void ImuOwnCheck::Transfer(saved::Archive& archive) {
  archive(own(), last_.time_ns, last_.force_mps2, last_.turn_radps, has_varied_, frozen_s_, quiet_s_, diagnosed_s_,
          turns_wrongly_);
}

}  // namespace ila
