#include "host/attention/robust_fit.h"

#include <Eigen/Cholesky>
#include <cmath>

#include "host/sets/matrices.h"

namespace ila {
namespace {

constexpr int kMostPasses = 20;  // Of each loss.
constexpr double kSettledSigmas = 0.02;
constexpr double kRoughSigmas = 0.1;

}  // namespace

RobustFit FitRobustly(const LinearProblem& problem, const RobustLoss& loss) {
  Eigen::MatrixXd prior = problem.prior_covariance;
  prior.diagonal().array() = prior.diagonal().array().abs() * (1 + 1e-12) + 1e-12;  // It may be singular.
  const Eigen::MatrixXd prior_information = InvertSymmetric(prior);
  RobustFit fit{.residuals = problem.innovations};
  const auto variances = problem.variances.array();
  // Held outside the loop, which then allocates nothing.
  Eigen::MatrixXd information;
  Eigen::MatrixXd weighted;
  Eigen::VectorXd evidence;
  Eigen::ArrayXd before;
  Eigen::ArrayXd inflated;
  Eigen::LDLT<Eigen::MatrixXd> factor;
  for (const bool convex : {true, false}) {
    for (int pass = 0; pass < kMostPasses; ++pass) {
      before = fit.residuals;
      inflated = variances + (loss.positive_slope * before.max(0) + loss.negative_slope * before.min(0)).square();
      if (convex) inflated = (inflated * variances).sqrt();
      inflated = inflated.inverse();
      weighted.noalias() = inflated.matrix().asDiagonal() * problem.rows;
      information = prior_information;
      information.triangularView<Eigen::Lower>() += weighted.transpose().lazyProduct(problem.rows);
      evidence.noalias() = weighted.transpose().lazyProduct(problem.innovations);
      fit.step = factor.compute(information).solve(evidence);
      fit.residuals.noalias() = problem.innovations - problem.rows.lazyProduct(fit.step);
      if (((fit.residuals.array() - before).square() < Square(convex ? kRoughSigmas : kSettledSigmas) * variances)
              .all())
        break;
    }
  }
  fit.covariance = InvertSymmetric(information);
  fit.spreads = (problem.rows * fit.covariance).cwiseProduct(problem.rows).rowwise().sum().cwiseMax(0);
  return fit;
}

}  // namespace ila
