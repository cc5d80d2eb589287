// One receiver: its clock, its signals' quality, and the order in which an epoch's rates, phases and ranges are used.
#pragma once

#include "host/estimation/gnss/phase_model.h"
#include "host/estimation/gnss/range_model.h"
#include "host/estimation/gnss/rate_model.h"
#include "host/estimation/gnss/receiver_clock.h"

namespace ila {

namespace saved {
class Estimator;
}

class ReceiverModel {
 public:
  static constexpr std::array kBlocks = {&kClockBlock,     &kClockOffsetBlock,       &kAtmosphereBlock,
                                         &kSatelliteBlock, &kCodeBiasBlock,          &kMultipathBlock,
                                         &kAmbiguityBlock, &kDriftingSatelliteBlock, &kPoorAccuracyBlock};

  void Advance(double duration_s, Vehicle& vehicle);
  // Whether it has had ranges in the last minute.
  [[nodiscard]] bool HasRanges(const Filter& filter) const { return ReceiverClock::IsRunning(filter) && idle_s_ < 60; }

  // Begins an epoch: finds a position if there is none, and uses what measures the movement, rates and then phases.
  // `age_s` is how old the signals are.
  void Track(const Gnss& gnss, double age_s, Vehicle& vehicle);
  // Follows steps of the clock. Empty while there is no position.
  PredictedRanges Predict(const Gnss& gnss, double age_s, Vehicle& vehicle);
  // Ends the epoch. `kept` has a flag for each range.
  void Update(const Gnss& gnss, const PredictedRanges& predicted, const std::vector<bool>& kept, Vehicle& vehicle);

  // Forgets the clocks, and all that was measured against them.
  void Interrupt(Vehicle& vehicle);

  // Marks the values that this epoch has found to be impossible. `verdicts` has one for each of the packet's signals.
  void Report(std::vector<SignalVerdict>& verdicts) const;

  void Save(saved::Estimator& all) const;
  void Restore(const saved::Estimator& all);

 private:
  // Returns whether the ranges give a position.
  bool Locate(const Gnss& gnss, Vehicle& vehicle);
  void FollowCodeStep(PredictedRanges& predicted, Vehicle& vehicle) const;
  void RetireSatellites(Filter& filter);

  ReceiverClock clock_;
  SignalQuality quality_;
  RateModel rates_;
  double idle_s_ = 0;  // Since the last ranges, and how far the vehicle has gone.
  double travelled_m_ = 0;
  bool phase_held_ = false;

  // Of the epoch.
  bool located_ = false;
  ReceiverClock::Reading drift_;
  std::vector<Lock> locks_;  // One for each of the packet's signals.
  std::vector<int> impossible_rates_;
};

}  // namespace ila
