#include "host/estimation/gnss/receiver_model.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/gnss/cold_fix.h"
#include "host/gnss/ranging.h"
#include "host/sets/matrices.h"

namespace ila {
namespace {

// Past this sigma the position is found anew, since the ranges are no longer linear about it.
constexpr double kLostSigmaM = 1000;
// A smaller step of the code's clock is left to its noise.
constexpr double kLeastStepSigmaM = 0.75;
constexpr int kFewestHeldPhases = 5;
// The estimate without a satellite that has gone is given up once it is this near to the main one, or to make room.
constexpr double kRetiredM = 0.05;
constexpr int kMostSeparations = 128;

bool IsLost(const Vehicle& vehicle) {
  return !vehicle.has_position() || vehicle.filter().covariance().diagonal().head<3>().maxCoeff() > Square(kLostSigmaM);
}

}  // namespace

void ReceiverModel::Advance(double duration_s, Vehicle& vehicle) {
  clock_.Advance(duration_s, vehicle);
  idle_s_ += duration_s;
  travelled_m_ += duration_s * vehicle.SureSpeedMps();
}

// The clocks and the ambiguities stay, so phases that have not slipped can carry the position across the interval.
bool ReceiverModel::Locate(const Gnss& gnss, Vehicle& vehicle) {
  const std::optional<Eigen::Vector3d> antenna_ecef_m = ColdFix(gnss.signals);
  if (!antenna_ecef_m) return false;
  vehicle.Locate(*antenna_ecef_m);
  if (idle_s_ > kSatelliteBlock.lifetime_s) Interrupt(vehicle);
  return true;
}

void ReceiverModel::Track(const Gnss& gnss, double age_s, Vehicle& vehicle) {
  Filter& filter = vehicle.filter();
  locks_.assign(gnss.signals.size(), Lock::kNone);
  impossible_rates_.clear();
  drift_ = {};
  located_ = IsLost(vehicle) && Locate(gnss, vehicle);
  if (!ReceiverClock::IsRunning(filter)) return;
  SkyView view = ViewSky(gnss, age_s, vehicle);
  if (view.sightings.empty()) return;
  filter.Age(idle_s_);
  quality_.Listen(view, idle_s_);
  AdvanceLastingErrors(view, quality_.has_phase(), idle_s_, vehicle);
  if (IsLost(vehicle) && !located_) return;
  drift_ = ReceiverClock::Read(ReceiverClock::kDrift, filter);
  impossible_rates_ = rates_.Update(view, quality_, idle_s_, !phase_held_, vehicle);

  phase_held_ = false;
  if (std::none_of(gnss.signals.begin(), gnss.signals.end(), [](const Signal& signal) { return signal.phase; })) return;
  view = ViewSky(gnss, age_s, vehicle);
  const ReceiverClock::Reading carrier = ReceiverClock::Read(ReceiverClock::kCarrier, filter);
  const std::vector<Lock> locks = UpdatePhases(view, quality_, idle_s_, vehicle);
  clock_.Learn(ReceiverClock::kCarrier, carrier, idle_s_, filter);
  for (std::size_t i = 0; i < locks.size(); ++i) locks_[view.sightings[i].index] = locks[i];
  phase_held_ = std::count(locks.begin(), locks.end(), Lock::kHeld) >= kFewestHeldPhases;
}

void ReceiverModel::Interrupt(Vehicle& vehicle) {
  ReceiverClock::Forget(vehicle.filter());
  vehicle.filter().Drop(kAmbiguityBlock);
  quality_.Interrupt(0);
  drift_ = {};
}

// Reflections come and go one by one. What moves every range since the last epoch is the clock. The last residuals are
// from a fit that had the gated ranges in it, so a range that agrees with the prediction speaks for no step.
void ReceiverModel::FollowCodeStep(PredictedRanges& predicted, Vehicle& vehicle) const {
  std::vector<double> changes_m;
  for (const PredictedRange& range : predicted.ranges) {
    const SignalQuality::Track* track = quality_.FindTrack(range.id);
    if (track == nullptr || track->left_out) continue;
    const double change_m = range.innovation_m - track->residual_m;
    changes_m.push_back(std::abs(change_m) < std::abs(range.innovation_m) ? change_m : range.innovation_m);
  }
  const auto step = FindCommonStep(changes_m, kLeastStepSigmaM + clock_.StraySigmaM(vehicle.filter(), idle_s_));
  if (!step) return;
  ReceiverClock::Jump(ReceiverClock::kCode, *step, vehicle.filter());
  for (PredictedRange& range : predicted.ranges) range.innovation_m -= step->size;
}

PredictedRanges ReceiverModel::Predict(const Gnss& gnss, double age_s, Vehicle& vehicle) {
  PredictedRanges predicted{.located = std::exchange(located_, false) && IsLost(vehicle)};
  if (predicted.located) quality_.Interrupt(idle_s_ / kSatelliteBlock.lifetime_s);
  if (!vehicle.has_position()) return predicted;
  predicted.view = ViewSky(gnss, age_s, vehicle);
  if (predicted.view.sightings.empty()) return predicted;
  if (!ReceiverClock::IsRunning(vehicle.filter())) {  // Then Track has not done these.
    quality_.Listen(predicted.view, idle_s_);
    AdvanceLastingErrors(predicted.view, quality_.has_phase(), idle_s_, vehicle);
  }
  ReceiverClock::Follow(predicted.view, vehicle);
  PredictRanges(vehicle, predicted);
  FollowCodeStep(predicted, vehicle);
  locks_.resize(gnss.signals.size());
  const Tuning& tuning = vehicle.tuning();
  const double faded = std::exp(-2 * (idle_s_ / tuning.reflection_time_s + travelled_m_ / tuning.multipath_length_m));
  for (int i = 0; i < std::ssize(predicted.ranges); ++i) {
    PredictedRange& range = predicted.ranges[i];
    range.locked = std::any_of(predicted.ranges.begin(), predicted.ranges.end(), [&](const PredictedRange& other) {
      return locks_[other.signal] == Lock::kHeld && SatelliteKey(other.id) == SatelliteKey(range.id);
    });
    quality_.Expect(predicted.view.sightings[i], vehicle, range);
    if (const auto* track = quality_.FindTrack(range.id)) range.recent_reflection_m2 = faded * track->reflection_m2;
  }
  predicted.reflected_share = quality_.reflected_share();
  if (IsLost(vehicle)) vehicle.provenance().Lose();
  predicted.unchecked = vehicle.provenance().unchecked();
  JudgeRanges(vehicle, predicted);
  return predicted;
}

void ReceiverModel::Update(const Gnss& gnss, const PredictedRanges& predicted, const std::vector<bool>& kept,
                           Vehicle& vehicle) {
  if (predicted.ranges.empty()) return;
  Filter& filter = vehicle.filter();
  const ReceiverClock::Reading code = ReceiverClock::Read(ReceiverClock::kCode, filter);
  // In a slow log the speed is known only once the epoch has been measured.
  const double distance_m = std::max(travelled_m_, idle_s_ * vehicle.SureSpeedMps());
  const double predicted_m2 = vehicle.HorizontalVarianceM2();
  UpdateRanges(predicted, kept, idle_s_, distance_m, vehicle);
  vehicle.provenance().Meet({.duration_s = idle_s_,
                             .distance_m = idle_s_ * vehicle.CertainSpeedMps(),
                             .heading_known = vehicle.heading_known(),
                             .direct_share = 1 - predicted.reflected_share,
                             .spare_ranges = static_cast<int>(std::ranges::count(kept, true)) - 4,
                             .predicted_m2 = predicted_m2,
                             .updated_m2 = vehicle.HorizontalVarianceM2(),
                             .alone_m = LoneFixSigmasM(predicted)},
                            vehicle.tuning());
  clock_.Learn(ReceiverClock::kCode, code, idle_s_, filter);
  clock_.Learn(ReceiverClock::kDrift, drift_, idle_s_, filter);
  const double believed = quality_.multipath_factor();
  quality_.Learn(predicted, kept, idle_s_, vehicle.tuning());
  // If the multipath proves worse than was believed, so was that of the ranges which a new position came from.
  DiscountPosition(vehicle.provenance().unchecked() * (quality_.multipath_factor() / believed - 1), vehicle);
  if (std::any_of(gnss.signals.begin(), gnss.signals.end(), [](const Signal& signal) { return signal.phase; }))
    StartPhases(ViewSky(gnss, predicted.view.age_s, vehicle), quality_, vehicle);
  if (phase_held_) DropDriftingSatellite(vehicle);
  RetireSatellites(filter);
  idle_s_ = travelled_m_ = 0;
}

void ReceiverModel::RetireSatellites(Filter& filter) {
  const Separations& separations = filter.separations();
  for (int k = separations.size() - 1; k >= 0; --k) {
    if (filter.Axis(kSatelliteBlock, separations.satellites()[k]) >= 0) continue;
    if (separations.size() > kMostSeparations || separations.offset(k).head<3>().norm() < kRetiredM) filter.Retire(k);
  }
}

void ReceiverModel::Report(std::vector<SignalVerdict>& verdicts) const {
  for (const int signal : impossible_rates_) verdicts[signal].rate_ignored = true;
  for (std::size_t i = 0; i < locks_.size(); ++i) verdicts[i].phase_ignored |= locks_[i] == Lock::kSenseless;
}

}  // namespace ila
