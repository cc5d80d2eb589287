#include "host/attention/robust_fit.h"

#include <cmath>

#include "host/sets/matrices.h"

namespace ila {
namespace {

constexpr int kMostPasses = 20;  // Of each loss.
constexpr double kSettledSigmas = 0.02;

}  // namespace

RobustFit FitRobustly(const LinearProblem& problem, const RobustLoss& loss) {
  Eigen::MatrixXd prior = problem.prior_covariance;
  prior.diagonal().array() = prior.diagonal().array().abs() * (1 + 1e-12) + 1e-12;  // It may be singular.
  const Eigen::MatrixXd prior_information = InvertSymmetric(prior);
  const Eigen::ArrayXd variances = problem.variances;

  RobustFit fit{.residuals = problem.innovations};
  Eigen::MatrixXd information;
  for (const bool convex : {true, false}) {
    for (int pass = 0; pass < kMostPasses; ++pass) {
      const Eigen::ArrayXd before = fit.residuals;
      const Eigen::ArrayXd excess = (before > 0).select(loss.positive_slope * before, loss.negative_slope * before);
      Eigen::ArrayXd inflated = variances + excess.square();
      if (convex) inflated = (inflated * variances).sqrt();
      const Eigen::MatrixXd weighted = inflated.inverse().matrix().asDiagonal() * problem.rows;
      information = prior_information + weighted.transpose() * problem.rows;
      fit.step = SolveSymmetric(information, weighted.transpose() * problem.innovations);
      fit.residuals = problem.innovations - problem.rows * fit.step;
      if (((fit.residuals.array() - before).square() < Square(kSettledSigmas) * variances).all()) break;
    }
  }
  fit.covariance = InvertSymmetric(information);
  fit.spreads = (problem.rows * fit.covariance).cwiseProduct(problem.rows).rowwise().sum().cwiseMax(0);
  return fit;
}

}  // namespace ila
