// Carrier phase, with a float ambiguity for each signal. It gives the shape of the track, and shows which signals are
// locked. A phase is believed only as far as the others and the prediction have checked it.
#pragma once

#include "host/estimation/gnss/lasting_errors.h"
#include "host/estimation/gnss/signal_quality.h"

namespace ila {

// By SignalKey, in metres.
inline constexpr BlockType kAmbiguityBlock{"ambiguity", 1, {0.02}, Quantity::kPlain, 2.5};

// A strong signal's phase: its noise, and how its multipath wanders.
inline constexpr double kPhaseNoiseM = 0.004;
inline constexpr double kPhaseWanderMPerRootS = 0.003;

enum class Lock : std::uint8_t {
  kNone,       // There is no phase, or it has just started.
  kHeld,       // It has kept in step with the others.
  kSlipped,    // It has not, or nothing could tell.
  kSenseless,  // It is off by more than any slip, as when it is frozen or has the wrong sign.
};

// Returns each sighting's lock. `duration_s` is since the last ranges.
std::vector<Lock> UpdatePhases(const SkyView& view, const SignalQuality& quality, double duration_s, Vehicle& vehicle);

// Starts the ambiguities that have not been held. The view must be from the updated position.
void StartPhases(const SkyView& view, const SignalQuality& quality, Vehicle& vehicle);

// Starts one receiver's ambiguities. Each is whatever makes its phase fit, so its error is that of the prediction, and
// the phase's noise.
class AmbiguityStarter {
 public:
  AmbiguityStarter(const BlockType& type, Filter& filter);

  // The signal's block, which is idle if it is new. Null if there is no room for one.
  Block* Find(const SignalId& id);
  // The row of a phase's prediction goes here, at its block's axis.
  SparseMap& predictions() { return predictions_; }
  void Start(Block& block, double ambiguity_m, double noise_m2);
  void Finish();

 private:
  const BlockType& type_;
  Filter& filter_;
  std::map<int, int> phases_;  // By satellite.
  SparseMap predictions_;
  std::vector<std::pair<int, double>> noises_m2_;
};

}  // namespace ila
