// Finds what a set of innovations has in common, so that each can be scored on what is left.
#pragma once

#include <Eigen/Core>

namespace ila {

// innovations = rows * step + noise, where the step has a prior about zero.
struct LinearProblem {
  Eigen::MatrixXd rows;
  Eigen::VectorXd innovations;
  Eigen::VectorXd variances;
  Eigen::MatrixXd prior_covariance;
};

// A row's weight is 1 / (variance + (slope * residual)^2), with one slope for positive residuals and one for negative.
struct RobustLoss {
  double positive_slope = 1;
  double negative_slope = 1;
};

struct RobustFit {
  Eigen::VectorXd step;
  Eigen::MatrixXd covariance;  // Of the step.
  Eigen::VectorXd residuals;
  Eigen::VectorXd spreads;  // The variance of each row times the step.
};

// Iteratively reweighted least squares from a step of zero. The first passes use a convex loss, which keeps a far
// start from settling on a few rows that happen to fit.
RobustFit FitRobustly(const LinearProblem& problem, const RobustLoss& loss);

}  // namespace ila
