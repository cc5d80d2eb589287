// An epoch's ranges against the prediction, each judged by what the others say of it.
#pragma once

#include <optional>
#include <vector>

#include "host/estimation/gnss/sky_view.h"
#include "host/estimation/robust_fit.h"

namespace ila {

// No error of the prediction makes a range this far off, and no reflection: the receiver has slipped.
inline constexpr double kGrossRangeM = 10'000;
// Most reflections are shorter than this.
inline constexpr double kLongReflectionM = 60;
// While no more than this share of the sky is reflected, and of the position unchecked, the position is not in doubt.
inline constexpr double kClearShare = 0.15;

struct PredictedRange {
  int signal = 0;  // Its place in the packet.
  int clock = 0;   // Its place among the epoch's clocks.
  SignalId id;
  Eigen::Vector3d to_satellite_enu;
  double innovation_m = 0;             // Measured minus predicted, with the clocks and the lasting errors.
  std::optional<RangeBound> declared;  // The signal's own, or the configured one.

  bool locked = false;  // A phase of its satellite has been held.

  // What it would be as a direct signal.
  double weakness = 1;  // At least one. Weak, low and unlocked signals have more.
  double multipath_m2 = 0;
  double noise_m2 = 0;
  // What speaks for a reflection before the range is seen, and the square of the one that it lately had.
  double reflection_odds = 0;
  double recent_reflection_m2 = 0;
  double reflection_m = 0;  // Its mean extra path, if it is one.

  // A satellite's bands may share all of their errors, so each variance is multiplied by their number. A locked signal
  // is direct, and its multipath follows its own wavelength.
  int sharing_bands = 1;
};

struct PredictedRanges {
  SkyView view;
  std::vector<PredictedRange> ranges;  // One for each sighting.
  int clocks = 0;
  bool located = false;  // The ranges have just found the position.
  // Its unknowns are the antenna's position, each clock, and then the atmosphere.
  LinearProblem problem;
  RobustFit fit;
  std::vector<Suspicion> reflections;  // At that fit.
  double reflected_share = 0;          // Of the sky, lately.
  double unchecked = 0;                // See Provenance.
};

// With `problem`, or the same with another prior. A long residual is probably a reflection; a short one is not.
RobustFit FitRanges(const PredictedRanges& predicted, const LinearProblem& problem, const Tuning& tuning);

Suspicion SuspectReflection(const PredictedRanges& predicted, int range, double residual_m, double spread_m2);

}  // namespace ila
