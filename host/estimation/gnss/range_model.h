// Pseudoranges: geometry, the clocks, the lasting errors, multipath that changes over metres, and noise.
#pragma once

#include "host/estimation/gnss/lasting_errors.h"
#include "host/estimation/gnss/predicted_ranges.h"

namespace ila {

// By SignalKey. Its level is the variance that the signal last had.
inline constexpr BlockType kMultipathBlock{"multipath", 1, {0.02}, Quantity::kPlain, 10};

// The signal's own bound, or the configured one. With neither, the built-in model holds.
std::optional<RangeBound> DeclaredBound(const Signal& signal, const Options& options);

// Fills the ranges, but for what SignalQuality expects of them.
void PredictRanges(const Vehicle& vehicle, PredictedRanges& predicted);

// Fills the problem, the fit and the reflections.
void JudgeRanges(const Vehicle& vehicle, PredictedRanges& predicted);

// Makes the gains trust the position less, by this share of its variance, and with it all that was learnt from it.
void DiscountPosition(double share, Vehicle& vehicle);

// See Provenance::RangeEpoch::alone_m.
Eigen::Array2d LoneFixSigmasM(const PredictedRanges& predicted);

// `kept` has a flag for each range. The vehicle has gone `distance_m` in the `duration_s` since the last ranges.
void UpdateRanges(const PredictedRanges& predicted, const std::vector<bool>& kept, double duration_s, double distance_m,
                  Vehicle& vehicle);

}  // namespace ila
