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
constexpr double kFreeVariance = 1e8;

struct Explained {
  std::vector<int> ranges;
  double share = 0;
};

double ExplainedM(const PredictedRanges& predicted, int index) {
  const RangeBound& bound = predicted.ranges[index].bound;
  return bound.half_width_m +
         kExplainedSigmas * std::sqrt(std::max(bound.variance_m2, predicted.ranges[index].noise_m2));
}

Explained Explain(const PredictedRanges& predicted, const Eigen::VectorXd& residuals_m) {
  Explained explained;
  double total = 0;
  for (int i = 0; i < residuals_m.size(); ++i) {
    const PredictedRange& range = predicted.ranges[i];
    total += 1 / range.weakness;
    if (std::abs(residuals_m[i]) > ExplainedM(predicted, i)) continue;
    explained.ranges.push_back(i);
    explained.share += 1 / range.weakness;
  }
  explained.share /= total;
  return explained;
}

// The error set of least squares on these ranges alone.
PZonotope SnapshotError(const PredictedRanges& predicted, const LinearProblem& problem,
                        const std::vector<int>& ranges) {
  const Eigen::MatrixXd rows = problem.rows(ranges, Eigen::all);
  const Eigen::MatrixXd weighted = problem.variances(ranges).cwiseInverse().asDiagonal() * rows;
  Eigen::MatrixXd information = weighted.transpose() * rows;
  information.diagonal().array() += 1 / kFreeVariance;
  Eigen::VectorXd half_widths(ranges.size());
  Eigen::VectorXd variances(ranges.size());
  for (int k = 0; k < std::ssize(ranges); ++k) {
    const PredictedRange& range = predicted.ranges[ranges[k]];
    half_widths[k] = range.bound.half_width_m;
    variances[k] = range.variance_m2();
  }
  return SolveSymmetric(information, weighted.transpose()) * PZonotope::Box(half_widths, variances);
}

}  // namespace

Consistency CheckConsistency(const PredictedRanges& predicted, const LinearProblem& problem, const RobustFit& fit,
                             absl::FunctionRef<PZonotope()> carried_error, bool confirmed, double risk) {
  const Explained by_carried = Explain(predicted, fit.residuals);
  const double needed = std::max(kConvincingShare, by_carried.share + kConvincingLead);
  if (needed > 1) {
    return {std::ssize(by_carried.ranges) >= problem.rows.cols() + kSpareRanges ? Consistency::Finding::kConfirmed
                                                                                : Consistency::Finding::kNone};
  }
  const PZonotope carried = carried_error();
  const double carried_m = HorizontalBound(carried, risk);
  int too_short = 0;
  for (int i = 0; i < fit.residuals.size(); ++i) {
    if (-fit.residuals[i] > carried_m + ExplainedM(predicted, i)) ++too_short;
  }
  const auto convincing = [&](const Explained& explained, Eigen::Index unknowns) {
    return explained.share >= needed && std::ssize(explained.ranges) >= unknowns + kSpareRanges;
  };

  // All clocks may have jumped together.
  const Eigen::Index clocks = problem.rows.cols() - 3;
  LinearProblem freed = problem;
  freed.prior_covariance.bottomRightCorner(clocks, clocks).array() += kFreeVariance;
  if (convincing(Explain(predicted, FitRanges(freed).residuals), clocks + kSpareRanges)) {
    return {Consistency::Finding::kClockJumped};
  }

  if (confirmed && too_short < kTellingShortRanges) return {};
  freed.prior_covariance = kFreeVariance * Eigen::MatrixXd::Identity(3 + clocks, 3 + clocks);
  const RobustFit alone = FitRanges(freed);
  const Explained explained = Explain(predicted, alone.residuals);
  if (!convincing(explained, 3 + clocks)) return {};
  const Eigen::Vector3d offset_m = alone.step.head<3>();
  if (offset_m.head<2>().norm() <= carried_m && std::abs(offset_m.z()) <= AxisBound(carried, 2, risk)) {
    return {};
  }
  const PZonotope error = SnapshotError(predicted, problem, explained.ranges);
  return {Consistency::Finding::kPositionWrong, offset_m, HorizontalBound(error, risk), AxisBound(error, 2, risk)};
}

bool FitsClosely(const PredictedRanges& predicted, const RobustFit& fit) {
  double fitting = 0;
  double total = 0;
  for (int i = 0; i < fit.residuals.size(); ++i) {
    const PredictedRange& range = predicted.ranges[i];
    total += 1 / range.weakness;
    if (std::abs(fit.residuals[i]) <= range.bound.half_width_m + kExplainedSigmas * std::sqrt(range.noise_m2))
      fitting += 1 / range.weakness;
  }
  return fitting > kConvincingShare * total;
}

}  // namespace ila
