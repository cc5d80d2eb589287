#include "host/sets/matrices.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <cmath>
#include <numbers>

namespace ila {

PrincipalAxes Decompose(const Eigen::MatrixXd& symmetric) {
  if (symmetric.size() == 0) return {};
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(symmetric);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

Eigen::MatrixXd SquareRoot(const Eigen::MatrixXd& covariance) {
  const PrincipalAxes principal = Decompose(covariance);
  return principal.axes * principal.values.cwiseMax(0).cwiseSqrt().asDiagonal();
}

Eigen::MatrixXd SolveSymmetric(const Eigen::MatrixXd& matrix, const Eigen::MatrixXd& right) {
  return matrix.ldlt().solve(right);
}

double LargestEigenvalue(const Eigen::Matrix2d& symmetric) {
  return symmetric.trace() / 2 + std::hypot((symmetric(0, 0) - symmetric(1, 1)) / 2, symmetric(0, 1));
}

// Newton's method on ln erfc, which is concave, from a start that is known to be too large.
double TwoSidedSigmas(double risk) {
  double x = std::sqrt(-std::log(risk));
  for (int step = 0; step < 8; ++step) {
    const double tail = std::erfc(x);
    x += std::log(tail / risk) * tail * std::exp(x * x) / (2 * std::numbers::inv_sqrtpi);
  }
  return std::numbers::sqrt2 * x;
}

}  // namespace ila
