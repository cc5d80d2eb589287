// Checks the carried state against the ranges as a whole. Scoring takes the state for right and blames the ranges; this
// asks whether it is the other way round.
#pragma once

#include "absl/functional/function_ref.h"
#include "host/attention/robust_fit.h"
#include "host/estimation/measurements.h"

namespace ila {

struct Consistency {
  enum class Finding : std::uint8_t { kNone, kConfirmed, kClockJumped, kPositionWrong };

  Finding finding = Finding::kNone;
  // For kPositionWrong: where the ranges alone put the antenna, from the prediction, and how well.
  Eigen::Vector3d offset_enu_m = Eigen::Vector3d::Zero();
  double horizontal_bound_m = 0;
  double vertical_bound_m = 0;
};

// `fit` is FitRanges of `problem`. `carried_error` gives the error set of the predicted position. `confirmed` says that
// an earlier epoch has lately found kConfirmed.
Consistency CheckConsistency(const PredictedRanges& predicted, const LinearProblem& problem, const RobustFit& fit,
                             absl::FunctionRef<PZonotope()> carried_error, bool confirmed, double risk);

// Whether nearly all ranges, by strength, lie within their half-width and the noise that the receiver really shows.
bool FitsClosely(const PredictedRanges& predicted, const RobustFit& fit);

}  // namespace ila
