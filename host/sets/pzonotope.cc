#include "ila/pzonotope.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <stdexcept>
#include <vector>

#include "host/sets/matrices.h"

namespace ila {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

void Require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

void CheckSizes(const PZonotope& set, Index dimension) {
  Require(set.dimension() == dimension && set.generators.rows() == dimension && set.covariance.rows() == dimension &&
              set.covariance.cols() == dimension,
          "p-zonotope: the sizes do not match");
}

MatrixXd SideBySide(const MatrixXd& left, const MatrixXd& right) {
  MatrixXd both(left.rows(), left.cols() + right.cols());
  both.leftCols(left.cols()) = left;
  both.rightCols(right.cols()) = right;
  return both;
}

// The distance from the origin to the zonotope's farthest corner, found by walking round its edges in order of angle.
double FarthestCorner(const PZonotope& set) {
  struct Edge {
    double turn;  // Grows with the angle, over the upper half-plane.
    Eigen::Vector2d half;
  };
  std::vector<Edge> edges;
  edges.reserve(set.generators.cols());
  Eigen::Vector2d corner = Eigen::Vector2d::Zero();
  for (Index j = 0; j < set.generators.cols(); ++j) {
    Eigen::Vector2d half = set.generators.col(j).head<2>();
    if (half.y() < 0) half = -half;
    if (half.isZero(0)) continue;
    edges.push_back({-half.x() / half.lpNorm<1>(), half});
    corner -= half;
  }
  std::sort(edges.begin(), edges.end(), [](const Edge& a, const Edge& b) { return a.turn < b.turn; });
  const Eigen::Vector2d center = set.center.head<2>();
  double farthest2 = center.squaredNorm();
  for (const Edge& edge : edges) {
    corner += 2 * edge.half;
    farthest2 = std::max({farthest2, (center + corner).squaredNorm(), (center - corner).squaredNorm()});
  }
  return corner.allFinite() ? std::sqrt(farthest2) : HUGE_VAL;
}

// The squared distance from `point` to the zonotope of `generators`, by Wolfe's nearest-point method: keep the nearest
// point of a few corners' hull, and add the corner that lies farthest toward `point`.
double SquaredDistance(const MatrixXd& generators, const VectorXd& point) {
  const auto corner_against = [&](const VectorXd& direction) -> VectorXd {
    return -generators * (generators.transpose() * direction).cwiseSign() - point;
  };
  constexpr double kTolerance = 1e-12;
  const double size2 = (generators.cwiseAbs().rowwise().sum() + point.cwiseAbs()).squaredNorm();
  MatrixXd corners = corner_against(-point);
  VectorXd weights = VectorXd::Ones(1);
  VectorXd nearest = corners;
  for (Index step = 0; step < 100 * (generators.size() + 1); ++step) {
    const VectorXd corner = corner_against(nearest);
    if (nearest.dot(nearest - corner) <= kTolerance * size2) break;
    corners = SideBySide(corners, corner);
    weights.conservativeResizeLike(VectorXd::Zero(corners.cols()));
    while (true) {
      const MatrixXd gram = (corners.transpose() * corners / size2).array() + 1;
      VectorXd affine = SolveSymmetric(gram, VectorXd::Ones(weights.size()));
      affine /= affine.sum();
      double share = 1;
      Index blocking = -1;
      for (Index k = 0; k < weights.size(); ++k) {
        if (affine[k] < 0 && weights[k] < share * (weights[k] - affine[k])) {
          share = weights[k] / (weights[k] - affine[k]);
          blocking = k;
        }
      }
      weights += share * (affine - weights);
      if (blocking < 0) break;
      const Index last = weights.size() - 1;
      corners.col(blocking) = corners.col(last);
      weights[blocking] = weights[last];
      corners.conservativeResize(Eigen::NoChange, last);
      weights.conservativeResize(last);
    }
    nearest = corners * weights;
  }
  return nearest.squaredNorm();
}

}  // namespace

PZonotope PZonotope::Box(const VectorXd& half_widths, const VectorXd& variances) {
  Require(half_widths.size() == variances.size(), "p-zonotope: the sizes do not match");
  return {VectorXd::Zero(half_widths.size()), half_widths.asDiagonal(), variances.asDiagonal()};
}

PZonotope operator+(const PZonotope& a, const PZonotope& b) {
  CheckSizes(a, b.dimension());
  CheckSizes(b, a.dimension());
  return {a.center + b.center, SideBySide(a.generators, b.generators), a.covariance + b.covariance};
}

PZonotope operator*(const MatrixXd& map, const PZonotope& set) {
  CheckSizes(set, map.cols());
  return {map * set.center, map * set.generators, map * set.covariance * map.transpose()};
}

PZonotope Translate(const PZonotope& set, const VectorXd& offset) {
  CheckSizes(set, offset.size());
  return {set.center + offset, set.generators, set.covariance};
}

// Girard's enclosure of the zonotopes' convex hull, and (A + B + |A - B|) / 2 for the covariances.
PZonotope EncloseUnion(const PZonotope& a, const PZonotope& b) {
  CheckSizes(a, b.dimension());
  CheckSizes(b, a.dimension());
  const Index paired = std::min(a.generators.cols(), b.generators.cols());
  const MatrixXd& longer = a.generators.cols() > paired ? a.generators : b.generators;
  const auto first = a.generators.leftCols(paired);
  const auto second = b.generators.leftCols(paired);
  const MatrixXd generators =
      SideBySide(SideBySide((first + second) / 2, (first - second) / 2),
                 SideBySide((a.center - b.center) / 2, longer.rightCols(longer.cols() - paired)));
  const PrincipalAxes difference = Decompose(a.covariance - b.covariance);
  const MatrixXd magnitude = difference.axes * difference.values.cwiseAbs().asDiagonal() * difference.axes.transpose();
  return {(a.center + b.center) / 2, generators, (a.covariance + b.covariance + magnitude) / 2};
}

// The shortest generators give way to a box along their own principal axes.
PZonotope ReduceOrder(const PZonotope& set, Index max_generators) {
  CheckSizes(set, set.dimension());
  Require(max_generators >= set.dimension(), "p-zonotope: max_generators is below the dimension");
  if (set.generators.cols() <= max_generators) return set;
  const VectorXd lengths = set.generators.colwise().norm();
  std::vector<Index> order(lengths.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) { return lengths[a] > lengths[b]; });
  const MatrixXd sorted = set.generators(Eigen::all, order);
  const Index kept = max_generators - set.dimension();
  const MatrixXd boxed = sorted.rightCols(sorted.cols() - kept);
  const MatrixXd axes = Decompose(boxed * boxed.transpose()).axes;
  const VectorXd half_widths = (axes.transpose() * boxed).cwiseAbs().rowwise().sum();
  return {set.center, SideBySide(sorted.leftCols(kept), axes * half_widths.asDiagonal()), set.covariance};
}

PZonotope ConfidenceCut(const PZonotope& set, double sigmas) {
  CheckSizes(set, set.dimension());
  return {set.center, SideBySide(set.generators, sigmas * SquareRoot(set.covariance)),
          MatrixXd::Zero(set.dimension(), set.dimension())};
}

double Density(const PZonotope& set, const VectorXd& point) {
  CheckSizes(set, point.size());
  const Eigen::LLT<MatrixXd> factors(set.covariance);
  Require(factors.info() == Eigen::Success, "p-zonotope: a density needs a positive definite covariance");
  const double sigmas2 =
      SquaredDistance(factors.matrixL().solve(set.generators), factors.matrixL().solve(point - set.center));
  const double volume = std::pow(2 * std::numbers::pi, 0.5 * static_cast<double>(set.dimension())) *
                        factors.matrixLLT().diagonal().prod();
  return std::exp(-sigmas2 / 2) / volume;
}

double Support(const PZonotope& set, const VectorXd& direction, double sigmas) {
  CheckSizes(set, direction.size());
  return direction.dot(set.center) + (set.generators.transpose() * direction).lpNorm<1>() +
         sigmas * std::sqrt(std::max(0.0, direction.dot(set.covariance * direction)));
}

double HorizontalBound(const PZonotope& set, double risk) {
  CheckSizes(set, std::max<Index>(set.dimension(), 2));
  const double major_variance = LargestEigenvalue(set.covariance.topLeftCorner<2, 2>());
  return FarthestCorner(set) + std::sqrt(-2 * std::log(risk) * std::max(major_variance, 0.0));
}

double AxisBound(const PZonotope& set, Index axis, double risk) {
  Require(axis >= 0 && axis < set.dimension(), "p-zonotope: no such axis");
  const VectorXd direction = VectorXd::Unit(set.dimension(), axis);
  const double sigmas = TwoSidedSigmas(risk);
  return std::max(Support(set, direction, sigmas), Support(set, -direction, sigmas));
}

}  // namespace ila
