#include "host/estimation/gnss/signal_quality.h"

#include <algorithm>
#include <cmath>

#include "host/sets/matrices.h"

namespace ila {
namespace {

// A receiver's strong signals are taken to be at least this, and are forgotten at this rate.
constexpr double kLeastStrongCn0Dbhz = 38;
constexpr double kForgottenDbPerS = 0.002;
// About the median signal of a street canyon, and below nearly all in the open.
constexpr double kUnknownBelowDb = 15;
// A signal that has been missing for this long is judged afresh. No epoch counts for longer in what is learnt.
constexpr double kLongestGapS = 2.5;
// A street's character lasts about this long, and a receiver's a good deal longer.
constexpr double kSkyTimeS = 8;
constexpr double kNoiseTimeS = 20;
// A receiver that gives no phase may not have smoothed its ranges with it either, so its least factor is this.
constexpr double kUnsmoothedFactor = 2.5;
// One value counts for no more than this many sigmas in what is learnt.
constexpr double kLargestSigmas = 3;

constexpr double kLowSine = 0.2;
// A reflection that keeps its lock is a strong one, from a near wall: no longer than one at this cotangent of the
// elevation.
constexpr double kLockedCotangent = 1;
// A remembered reflection takes this long to rise, or a fast log would remember the largest of more noise than a slow
// one.
constexpr double kRiseS = 1;

double Share(double duration_s, double time_s) { return -std::expm1(-std::min(duration_s, kLongestGapS) / time_s); }

}  // namespace

// Multipath comes from the ground and from walls, so a signal at a sine of elevation of 0.2 has twice the variance.
double LowFactor(const Sighting& sighting) {
  return 1 + Square(kLowSine) * (1 / Square(std::max(sighting.to_satellite_enu.z(), kLowSine / 2)) - 1);
}

// The second strongest satellite, so that one wild value does not count.
void SignalQuality::Listen(const SkyView& view, double duration_s) {
  const auto weaker = [](const Sighting& a, const Sighting& b) { return a.signal.cn0_dbhz < b.signal.cn0_dbhz; };
  const int best = SatelliteKey(std::max_element(view.sightings.begin(), view.sightings.end(), weaker)->signal.id);
  strong_cn0_dbhz_ =
      std::max(kLeastStrongCn0Dbhz, strong_cn0_dbhz_ - kForgottenDbPerS * std::min(duration_s, kLongestGapS));
  for (const Sighting& sighting : view.sightings) {
    if (SatelliteKey(sighting.signal.id) != best)
      strong_cn0_dbhz_ = std::max(strong_cn0_dbhz_, sighting.signal.cn0_dbhz.value_or(0));
  }
  for (const Sighting& sighting : view.sightings) has_phase_ |= sighting.signal.phase.has_value();
  // Those of the last epoch stay, however long ago that was.
  const std::int64_t oldest_ns = view.time_ns - Nanoseconds(kLongestGapS);
  std::int64_t last_ns = INT64_MIN;
  for (const auto& [key, track] : tracks_) last_ns = std::max(last_ns, track.time_ns);
  std::erase_if(tracks_, [&](const auto& entry) { return entry.second.time_ns < std::min(oldest_ns, last_ns); });
}

void SignalQuality::Interrupt(double forgotten) {
  tracks_.clear();
  const SignalQuality start;
  for (double SignalQuality::* learnt :
       {&SignalQuality::multipath_factor_, &SignalQuality::reflection_odds_, &SignalQuality::reflected_share_})
    this->*learnt = std::max(this->*learnt, std::lerp(start.*learnt, this->*learnt, std::exp(-forgotten)));
}

double SignalQuality::BelowDb(const Signal& signal) const {
  return signal.cn0_dbhz ? std::max(0.0, strong_cn0_dbhz_ - *signal.cn0_dbhz) : kUnknownBelowDb;
}

const SignalQuality::Track* SignalQuality::FindTrack(const SignalId& id) const {
  const auto found = tracks_.find(SignalKey(id));
  return found == tracks_.end() ? nullptr : &found->second;
}

bool SignalQuality::IsLeftOut(const SignalId& id) const {
  const Track* track = FindTrack(id);
  return track != nullptr && track->left_out;
}

double SignalQuality::OddsFactor(const Signal& signal, bool locked, const Tuning& tuning) const {
  return std::pow(10.0, BelowDb(signal) / tuning.reflection_decade_db) * (locked ? 1 : tuning.unlocked_factor);
}

void SignalQuality::Expect(const Sighting& sighting, const Vehicle& vehicle, PredictedRange& range) const {
  const Options& options = vehicle.options();
  const Tuning& tuning = vehicle.tuning();
  const bool locked = range.locked;
  const double below_db = BelowDb(sighting.signal);
  const double low = LowFactor(sighting);
  range.weakness = low * MultipathFactor(below_db, tuning);
  range.noise_m2 =
      std::max(Square(options.range_noise_sigma_m), noises_[range.id.band].variance_m2) * NoiseFactor(below_db);
  if (range.declared) {
    range.multipath_m2 = Square(range.declared->half_width_m) / 2;  // That of a bias that swings from edge to edge.
    range.noise_m2 = std::max(range.noise_m2, range.declared->variance_m2 * range.weakness);
  } else {
    range.weakness *= locked ? 1 : tuning.unlocked_factor;
    range.multipath_m2 = std::max(multipath_factor_, has_phase_ ? 1 : kUnsmoothedFactor) *
                         Square(options.range_multipath_sigma_m) * range.weakness;
  }
  // The lower a signal is, the more walls can block it, and the farther away is the one that can reflect it.
  const double sine = std::max(sighting.to_satellite_enu.z(), kLowSine);
  const double cotangent = sighting.to_satellite_enu.head<2>().norm() / sine;
  range.reflection_m =
      tuning.reflection_m + tuning.low_reflection_m * (locked ? std::min(cotangent, kLockedCotangent) : cotangent);
  range.sharing_bands = locked ? 1 : sighting.bands;
  range.reflection_odds = reflection_odds_ / sine * OddsFactor(sighting.signal, locked, tuning);
}

// Noise is what changes from one epoch to the next, in signals that are direct and that the others can check.
void SignalQuality::LearnNoise(const PredictedRanges& predicted, double duration_s) {
  std::array<double, kMaxBand + 1> sums_m2{};
  std::array<double, kMaxBand + 1> weights{};
  for (int i = 0; i < std::ssize(predicted.ranges); ++i) {
    const SignalId& id = predicted.ranges[i].id;
    const Track* track = FindTrack(id);
    if (track == nullptr) continue;
    const double weight = (1 - predicted.reflections[i].chance) * (1 - track->misfit) /
                          (1 + Square(predicted.fit.spreads[i] / predicted.problem.variances[i]));
    const double sample_m2 = Square(predicted.fit.residuals[i] - track->residual_m) / 2 /
                             NoiseFactor(BelowDb(predicted.view.sightings[i].signal));
    sums_m2[id.band] += weight * std::min(sample_m2, Square(kLargestSigmas) * (noises_[id.band].variance_m2 + 0.01));
    weights[id.band] += weight;
  }
  for (int band = 0; band <= kMaxBand; ++band) {
    if (!(weights[band] > 0)) continue;
    Noise& noise = noises_[band];
    noise.weight = (1 - Share(duration_s, kNoiseTimeS)) * noise.weight + weights[band];
    noise.variance_m2 += (sums_m2[band] - weights[band] * noise.variance_m2) / noise.weight;
  }
}

void SignalQuality::LearnSky(const PredictedRanges& predicted, double duration_s, const Tuning& tuning) {
  FaultTally tally;
  double surprise = 0;
  double direct = 1;
  for (int i = 0; i < std::ssize(predicted.ranges); ++i) {
    const double chance = predicted.reflections[i].chance;
    const double variance = predicted.problem.variances[i] + predicted.fit.spreads[i];
    const double weight = (1 - chance) * predicted.problem.variances[i] / variance;
    surprise += weight * (std::min(Square(predicted.fit.residuals[i]) / variance, Square(kLargestSigmas)) - 1);
    direct += weight;
    tally.Add(predicted.ranges[i].reflection_odds, chance);
  }
  const double share = Share(duration_s, kSkyTimeS);
  multipath_factor_ = std::clamp(multipath_factor_ * std::exp(share * surprise / direct), 1.0, kMostMultipathFactor);
  reflection_odds_ = std::clamp(reflection_odds_ * tally.OddsStep(share), tuning.least_reflection_odds, kMostOdds);
  reflected_share_ += share * (tally.faulty_share() - reflected_share_);
}

void SignalQuality::Learn(const PredictedRanges& predicted, const std::vector<bool>& kept, double duration_s,
                          const Tuning& tuning) {
  LearnNoise(predicted, duration_s);
  LearnSky(predicted, duration_s, tuning);
  for (int i = 0; i < std::ssize(predicted.ranges); ++i) {
    const PredictedRange& range = predicted.ranges[i];
    const double excess_m2 = predicted.fit.excesses[i];
    const double risen_m2 = std::min(duration_s / kRiseS, 1.0) *
                            std::max(0.0, predicted.reflections[i].mean_square - range.recent_reflection_m2);
    tracks_[SignalKey(range.id)] = {predicted.view.time_ns,
                                    predicted.fit.residuals[i],
                                    range.recent_reflection_m2 + risen_m2,
                                    excess_m2 / (excess_m2 + 4 * predicted.problem.variances[i]),
                                    !kept[i],
                                    range.locked};
  }
}

}  // namespace ila
