// Learns from the ranges how noisy the receiver is, how strong its best signals are, and how steady its clock is.
#pragma once

#include <cstdint>
#include <unordered_map>

#include "host/estimation/measurements.h"

namespace ila {

class Archive;

class ReceiverModel {
 public:
  // Takes in an epoch's signal strengths.
  void Listen(const Gnss& gnss);

  // What a signal's variance is multiplied by: ten for each decade that it is weaker than the receiver's strong ones.
  [[nodiscard]] double Weakness(const Signal& signal) const;

  // Compares each innovation with its residual at the last epoch, and sets each range's jitter and the epoch's noise.
  // Returns what they have all jumped by, or zero. `drift_sigma_mps` is how well the clock's drift is known.
  double Observe(std::int64_t time_ns, double drift_sigma_mps, PredictedRanges& predicted);

  // Notes a range's residual after the update.
  void Settle(const SignalId& id, double residual_m);

  // From 0 to 1: how clearly the range was too long at the last epoch.
  [[nodiscard]] double Reflection(const SignalId& id) const;

  // Forgets the residuals, after the position or the clocks have been found anew.
  void Interrupt();

  // How much faster than a crystal's the clock's variance grows. A receiver that steers its clock, or a phone that
  // resets it, shows here.
  [[nodiscard]] double clock_noise_m2ps() const;

  void Transfer(Archive& archive);

 private:
  struct Track {
    std::int64_t time_ns = 0;
    double residual_m = 0;
    double wander_m = 0;  // The residual's own recent change.
    double jitter_m2 = 0;
  };

  std::unordered_map<int, Track> tracks_;
  std::optional<std::int64_t> time_ns_;
  double strong_cn0_dbhz_ = 0;
  double noise_m2_ = 0;
  double clock_slip_mps_ = 0;
};

}  // namespace ila
