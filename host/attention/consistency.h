// Checks the carried state against the ranges as a whole. Scoring takes the state for right and blames the ranges; this
// asks whether it is the other way round.
#pragma once

#include "host/estimation/gnss/fix_model.h"
#include "host/estimation/gnss/predicted_ranges.h"

namespace ila {

struct Consistency {
  // kAdrift is a wrong position that is too loose to be worth defending.
  enum class Finding : std::uint8_t { kNone, kConfirmed, kClockJumped, kPositionWrong, kAdrift };

  Finding finding = Finding::kNone;
  // For kPositionWrong: where the ranges alone put the antenna, from the prediction, and how well.
  Eigen::Vector3d offset_enu_m = Eigen::Vector3d::Zero();
  double horizontal_bound_m = 0;
  double vertical_bound_m = 0;
};

// `confirmed` says that an earlier epoch has lately found kConfirmed.
Consistency CheckConsistency(const PredictedRanges& predicted, const Vehicle& vehicle, bool confirmed);
// The same for a receiver's own fix.
Consistency CheckConsistency(const PredictedFix& predicted, const Vehicle& vehicle);

}  // namespace ila
