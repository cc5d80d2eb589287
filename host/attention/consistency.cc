#include "host/attention/consistency.h"

#include <algorithm>
#include <cmath>

#include "host/attention/range_attention.h"
#include "host/sets/matrices.h"

namespace ila {
namespace {

// A fit explains a range whose residual is within its half-width and this many sigmas.
constexpr double kExplainedSigmas = 1.5;
// Another fit overrules the carried one if it explains this share of the ranges, by weight, and this much more of them.
constexpr double kConvincingShare = 0.8;
constexpr double kConvincingLead = 0.2;
// It must also explain this many ranges more than it has unknowns, or it explains them by construction.
constexpr int kSpareRanges = 2;
// Reflections can mimic a move, but only by making ranges long. So a state that the ranges have confirmed is overruled
// only if this many are shorter than the carried set allows.
constexpr int kTellingShortRanges = 2;
// A state whose bound is wider than most reflections are long is no defence against them. Then it is enough that
// another fit makes the ranges likelier by this logarithm.
constexpr double kConvincingNats = 10;
constexpr double kFreeVariance = 1e8;

struct Explained {
  std::vector<int> ranges;
  double share = 0;
};

double ExplainedM(const PredictedRanges& predicted, int index, const Options& options) {
  const RangeBound bound = ScoringBound(predicted.view.sightings[index].signal, options);
  return bound.half_width_m +
         kExplainedSigmas * std::sqrt(std::max(bound.variance_m2, predicted.ranges[index].noise_m2));
}

Eigen::VectorXd PlainResidualsM(const PredictedRanges& predicted, const RobustFit& fit) {
  return predicted.problem.innovations - predicted.problem.rows * fit.step;
}

Explained Explain(const PredictedRanges& predicted, const RobustFit& fit, const Options& options) {
  const Eigen::VectorXd residuals_m = PlainResidualsM(predicted, fit);
  Explained explained;
  double total = 0;
  for (int i = 0; i < residuals_m.size(); ++i) {
    const PredictedRange& range = predicted.ranges[i];
    total += 1 / range.weakness;
    if (std::abs(residuals_m[i]) > ExplainedM(predicted, i, options)) continue;
    explained.ranges.push_back(i);
    explained.share += 1 / range.weakness;
  }
  explained.share /= total;
  return explained;
}

// Each range is direct, or a reflection, or now and then just wrong.
double LogLikelihood(const PredictedRanges& predicted, const RobustFit& fit) {
  constexpr double kWrongDensityPerM = 1e-6;
  const Eigen::VectorXd residuals_m = PlainResidualsM(predicted, fit);
  double sum = 0;
  for (int i = 0; i < residuals_m.size(); ++i) {
    const double variance_m2 = predicted.problem.variances[i];
    const double odds = predicted.ranges[i].reflection_odds;
    const double direct =
        std::exp(-Square(residuals_m[i]) / (2 * variance_m2)) / std::sqrt(2 * std::numbers::pi * variance_m2);
    const double mean_m = predicted.ranges[i].reflection_m;
    const double reflected = residuals_m[i] > 0 ? std::exp(-residuals_m[i] / mean_m) / mean_m : 0;
    sum += std::log((direct + odds * reflected) / (1 + odds) + kWrongDensityPerM) / predicted.view.sightings[i].bands;
  }
  return sum;
}

// The error set of least squares on these ranges alone.
PZonotope SnapshotError(const PredictedRanges& predicted, const std::vector<int>& ranges, const Options& options) {
  const LinearProblem& problem = predicted.problem;
  const Eigen::MatrixXd rows = problem.rows(ranges, Eigen::seqN(0, 3 + predicted.clocks));
  const Eigen::MatrixXd weighted = problem.variances(ranges).cwiseInverse().asDiagonal() * rows;
  Eigen::MatrixXd information = weighted.transpose() * rows;
  information.diagonal().array() += 1 / kFreeVariance;
  Eigen::VectorXd half_widths(ranges.size());
  Eigen::VectorXd variances(ranges.size());
  for (int k = 0; k < std::ssize(ranges); ++k) {
    const RangeBound bound = ScoringBound(predicted.view.sightings[ranges[k]].signal, options);
    half_widths[k] = bound.half_width_m;
    variances[k] = std::max(bound.variance_m2, problem.variances[ranges[k]]);
  }
  return SolveSymmetric(information, weighted.transpose()) * PZonotope::Box(half_widths, variances);
}

}  // namespace

Consistency CheckConsistency(const PredictedFix& predicted, const Vehicle& vehicle) {
  const double risk = vehicle.options().integrity_risk;
  const PZonotope own = PZonotope::Box(predicted.sigmas_m, predicted.sigmas_m.cwiseAbs2());
  const Eigen::Vector3d& offset_m = predicted.offset_enu_m;
  const Consistency wrong{Consistency::Finding::kPositionWrong, offset_m, HorizontalBound(own, risk),
                          AxisBound(own, 2, risk)};
  const bool near =
      offset_m.head<2>().norm() <= wrong.horizontal_bound_m + std::hypot(vehicle.Bound(0), vehicle.Bound(1)) &&
      std::abs(offset_m.z()) <= wrong.vertical_bound_m + vehicle.Bound(2);
  return near ? Consistency() : wrong;
}

Consistency CheckConsistency(const PredictedRanges& predicted, const Vehicle& vehicle, bool confirmed) {
  const Options& options = vehicle.options();
  const double risk = options.integrity_risk;
  const Eigen::Index clocks = predicted.clocks;
  const Explained by_carried = Explain(predicted, predicted.fit, options);
  const auto determined = [&](const Explained& explained, Eigen::Index unknowns) {
    return std::ssize(explained.ranges) >= unknowns + kSpareRanges;
  };
  const double needed = std::max(kConvincingShare, by_carried.share + kConvincingLead);
  if (needed > 1)
    return {determined(by_carried, 3 + clocks) ? Consistency::Finding::kConfirmed : Consistency::Finding::kNone};
  const auto convincing = [&](const Explained& explained, Eigen::Index unknowns) {
    return determined(explained, unknowns) && explained.share >= needed;
  };

  // What each range has lately seemed was judged from the carried state, so the other fits do without that.
  PredictedRanges afresh = predicted;
  for (PredictedRange& range : afresh.ranges) range.recent_reflection_m2 = 0;

  // All clocks may have jumped together.
  LinearProblem& freed = afresh.problem;
  freed.prior_covariance.block(3, 3, clocks, clocks).array() += kFreeVariance;
  if (convincing(Explain(predicted, FitRanges(afresh, freed, vehicle.tuning()), options), clocks + kSpareRanges)) {
    return {Consistency::Finding::kClockJumped};
  }

  const double carried_m = HorizontalBound(vehicle.pose_error(), risk);
  int too_short = 0;
  const Eigen::VectorXd residuals_m = PlainResidualsM(predicted, predicted.fit);
  for (int i = 0; i < residuals_m.size(); ++i) {
    if (-residuals_m[i] > carried_m + ExplainedM(predicted, i, options)) ++too_short;
  }
  const bool loose = carried_m > kLongReflectionM;
  // An unchecked position may have been confirmed by the very reflections that it has absorbed.
  if (confirmed && predicted.unchecked < kClearShare && !loose && too_short < kTellingShortRanges) return {};
  freed.prior_covariance.diagonal().head(3 + clocks).array() += kFreeVariance;
  const RobustFit alone = FitRanges(afresh, freed, vehicle.tuning());
  const Explained explained = Explain(predicted, alone, options);
  const Eigen::Vector3d offset_m = alone.step.head<3>();
  if (loose && determined(explained, 2 + clocks) &&
      LogLikelihood(predicted, alone) > LogLikelihood(predicted, predicted.fit) + kConvincingNats)
    return {Consistency::Finding::kAdrift, offset_m};
  if (!convincing(explained, 3 + clocks)) return {};
  // The gains know nothing of the reflections that the position may have absorbed, and would not find a place that only
  // their share of the bound reaches.
  const PZonotope reached = vehicle.filter().set().Leading(3);
  if (offset_m.head<2>().norm() <= HorizontalBound(reached, risk) &&
      std::abs(offset_m.z()) <= AxisBound(reached, 2, risk))
    return {};
  const PZonotope error = SnapshotError(predicted, explained.ranges, options);
  return {Consistency::Finding::kPositionWrong, offset_m, HorizontalBound(error, risk), AxisBound(error, 2, risk)};
}

}  // namespace ila
