#include "host/estimation/receiver_model.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "host/estimation/tuning.h"
#include "host/geometry/statistics.h"
#include "host/gnss/ranging.h"
#include "host/sets/matrices.h"

namespace ila {
namespace {

// Residuals older than this say nothing about the present ones.
constexpr double kLongestGapS = 2.5;
constexpr std::size_t kFewestChanges = 4;
// A common change beyond this, and beyond this many times what the ranges and the drift explain, is the clock's jump.
constexpr double kLeastJumpM = 3;
constexpr double kJumpSigmas = 5;
constexpr double kLargestChangeM = 30;
constexpr double kPlainReflectionM = 25;
constexpr double kSlipTimeS = 10;
constexpr double kNoiseTimeS = 10;

double Share(double duration_s, double time_s) { return -std::expm1(-duration_s / time_s); }

}  // namespace

// The second strongest, so that one wild value does not count.
void ReceiverModel::Listen(const Gnss& gnss) {
  double first = 0;
  double second = 0;
  for (const Signal& signal : gnss.signals) {
    second = std::max(second, std::min(first, signal.cn0_dbhz.value_or(0)));
    first = std::max(first, signal.cn0_dbhz.value_or(0));
  }
  strong_cn0_dbhz_ =
      std::clamp(std::max(strong_cn0_dbhz_, second), tuning::kLeastStrongCn0Dbhz, tuning::kStrongCn0Dbhz);
}

double ReceiverModel::Weakness(const Signal& signal) const {
  return std::max(1.0,
                  std::pow(10.0, (strong_cn0_dbhz_ - signal.cn0_dbhz.value_or(strong_cn0_dbhz_)) / tuning::kDecadeDb));
}

double ReceiverModel::Observe(std::int64_t time_ns, double drift_sigma_mps, PredictedRanges& predicted) {
  const double duration_s = Seconds(time_ns - time_ns_.value_or(time_ns));
  time_ns_ = time_ns;
  std::erase_if(tracks_, [&](const auto& entry) { return Seconds(time_ns - entry.second.time_ns) > kLongestGapS; });
  const bool continuing = !tracks_.empty() && duration_s > 0;

  std::vector<double> changes_m;
  for (const PredictedRange& range : predicted.ranges) {
    const auto track = tracks_.find(SignalKey(range.id));
    if (track != tracks_.end()) changes_m.push_back(range.innovation_m - track->second.residual_m);
  }
  const bool comparable = continuing && changes_m.size() >= kFewestChanges;
  const double common_m = comparable ? Median(changes_m) : 0;

  std::vector<double> jitters_m2;
  for (PredictedRange& range : predicted.ranges) {
    // A signal that appears among others has often just been reflected into view.
    const auto [entry, fresh] =
        tracks_.try_emplace(SignalKey(range.id), Track{.jitter_m2 = continuing ? tuning::kNewJitterM2 : noise_m2_});
    Track& track = entry->second;
    if (comparable && !fresh) {
      const double change_m =
          std::clamp(range.innovation_m - track.residual_m - common_m, -kLargestChangeM, kLargestChangeM);
      track.wander_m = (1 - Share(duration_s, tuning::kWanderTimeS)) * track.wander_m + change_m;
      track.jitter_m2 += Share(duration_s, tuning::kJitterTimeS) * (Square(track.wander_m) - track.jitter_m2);
      jitters_m2.push_back(Square(track.wander_m));
    }
    track.time_ns = time_ns;
    track.residual_m = range.innovation_m;
    range.jitter_m2 = track.jitter_m2;
  }
  // Reflections spare some signals, but the receiver's noise does not. A third of Gaussian squares are below 0.186.
  if (comparable) noise_m2_ += Share(duration_s, kNoiseTimeS) * (Quantile(jitters_m2, 1.0 / 3) / 0.186 - noise_m2_);
  for (PredictedRange& range : predicted.ranges) range.noise_m2 = noise_m2_;
  if (!comparable) return 0;

  for (double& change_m : changes_m) change_m = std::abs(change_m - common_m);
  const double explained_m = Quantile(changes_m, 0.75) / std::sqrt(changes_m.size()) + drift_sigma_mps * duration_s;
  if (std::abs(common_m) > kLeastJumpM + kJumpSigmas * explained_m) {
    for (auto& [key, track] : tracks_) track.residual_m -= track.time_ns == time_ns ? common_m : 0;
    return common_m;
  }
  if (drift_sigma_mps < 1) clock_slip_mps_ += Share(duration_s, kSlipTimeS) * (common_m / duration_s - clock_slip_mps_);
  return 0;
}

void ReceiverModel::Settle(const SignalId& id, double residual_m) { tracks_[SignalKey(id)].residual_m = residual_m; }

double ReceiverModel::Reflection(const SignalId& id) const {
  const auto track = tracks_.find(SignalKey(id));
  return track == tracks_.end() ? 0 : std::clamp(track->second.residual_m / kPlainReflectionM, 0.0, 1.0);
}

void ReceiverModel::Interrupt() { tracks_.clear(); }

double ReceiverModel::clock_noise_m2ps() const { return kSlipTimeS * Square(clock_slip_mps_); }

}  // namespace ila
