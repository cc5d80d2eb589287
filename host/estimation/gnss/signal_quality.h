// Learns from the ranges how strong this receiver's best signals are, how noisy it is, and how much of the sky is
// reflected. It starts from doubt.
#pragma once

#include <cstdint>
#include <map>

#include "host/estimation/gnss/predicted_ranges.h"
#include "host/gnss/ranging.h"

namespace ila {

namespace saved {
class SignalQuality;
}

// The odds that a strong, locked signal is a reflection: in a street, which is where learning starts, and at the most.
inline constexpr double kStreetOdds = 0.02;
inline constexpr double kMostOdds = 0.5;
inline constexpr double kMostMultipathFactor = 1000;

// What variances are multiplied by, this far below the receiver's strong signals. A tracking loop's is inverse to the
// signal's power.
inline double NoiseFactor(double below_db) { return std::pow(10.0, below_db / 10); }
inline double MultipathFactor(double below_db, const Tuning& tuning) {
  return std::pow(10.0, below_db / tuning.multipath_decade_db);
}

// The same for multipath, by the elevation.
double LowFactor(const Sighting& sighting);

class SignalQuality {
 public:
  // What the last epochs showed of one signal.
  struct Track {
    std::int64_t time_ns = 0;
    double residual_m = 0;  // Against the others.
    double reflection_m2 = 0;
    double misfit = 0;  // From 0 to 1: how plainly its range did not fit.
    bool left_out = false;
    bool locked = false;
  };

  // Takes in an epoch's signal strengths.
  void Listen(const SkyView& view, double duration_s);

  // How far below the receiver's strong signals it is. One that does not say counts as weak.
  [[nodiscard]] double BelowDb(const Signal& signal) const;
  // Null if it has not been seen lately.
  [[nodiscard]] const Track* FindTrack(const SignalId& id) const;
  // Whether attention left it out at the last epoch. It is then probably a reflection, whose rate and phase are wrong
  // too.
  [[nodiscard]] bool IsLeftOut(const SignalId& id) const;
  // The odds that it is a reflection, over those of a strong, locked signal.
  [[nodiscard]] double OddsFactor(const Signal& signal, bool locked, const Tuning& tuning) const;
  [[nodiscard]] double reflection_odds() const { return reflection_odds_; }

  // Sets what is expected of the range's errors.
  void Expect(const Sighting& sighting, const Vehicle& vehicle, PredictedRange& range) const;

  // `kept` has a flag for each range.
  void Learn(const PredictedRanges& predicted, const std::vector<bool>& kept, double duration_s, const Tuning& tuning);

  // Forgets the residuals, after the position or the clocks have been found anew. After a gap the vehicle may be under
  // another sky, so what was learnt of that goes back toward its start, by this many time constants.
  void Interrupt(double forgotten);

  // Whether the receiver has ever given one.
  [[nodiscard]] bool has_phase() const { return has_phase_; }
  [[nodiscard]] double multipath_factor() const { return multipath_factor_; }
  [[nodiscard]] double reflected_share() const { return reflected_share_; }

  void Save(saved::SignalQuality& out) const;
  void Restore(const saved::SignalQuality& in);

 private:
  struct Noise {
    double variance_m2 = 4;  // Of a strong signal.
    double weight = 1;       // Of the evidence so far.
  };

  void LearnNoise(const PredictedRanges& predicted, double duration_s);
  void LearnSky(const PredictedRanges& predicted, double duration_s, const Tuning& tuning);

  std::map<int, Track> tracks_;  // By SignalKey.
  double strong_cn0_dbhz_ = 0;
  std::array<Noise, kMaxBand + 1> noises_;  // By band: a wide signal has far less.
  double multipath_factor_ = 6;             // On the configured variance.
  double reflection_odds_ = kStreetOdds;
  double reflected_share_ = 0.5;
  bool has_phase_ = false;
};

}  // namespace ila
