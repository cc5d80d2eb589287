// Probabilistic zonotopes: the sets that every error bound in ila is made of.
#pragma once

#include <Eigen/Core>

namespace ila {

// The distributions of center + generators * b + n, where each b[i] is anywhere in [-1, 1] and n is Gaussian with at
// most this covariance. The operations need matching sizes, and throw std::invalid_argument otherwise.
struct PZonotope {
  Eigen::VectorXd center;
  Eigen::MatrixXd generators;  // One a column.
  Eigen::MatrixXd covariance;

  // Independent axes about zero.
  static PZonotope Box(const Eigen::VectorXd& half_widths, const Eigen::VectorXd& variances);

  [[nodiscard]] Eigen::Index dimension() const { return center.size(); }
};

// The Minkowski sum. The Gaussian parts are independent.
PZonotope operator+(const PZonotope& a, const PZonotope& b);

// The linear map.
PZonotope operator*(const Eigen::MatrixXd& map, const PZonotope& set);

PZonotope Translate(const PZonotope& set, const Eigen::VectorXd& offset);

// Encloses both sets: its zonotope holds both zonotopes, and its covariance is no smaller than either in any
// direction. Each use inflates, so do not chain it over many sets.
PZonotope EncloseUnion(const PZonotope& a, const PZonotope& b);

// Encloses the set with at most `max_generators`, which must be at least its dimension.
PZonotope ReduceOrder(const PZonotope& set, Eigen::Index max_generators);

// The plain zonotope that also holds the Gaussian part out to `sigmas` along each of its principal axes.
PZonotope ConfidenceCut(const PZonotope& set, double sigmas);

// The largest density at `point` among the set's distributions. The covariance must be positive definite.
double Density(const PZonotope& set, const Eigen::VectorXd& point);

// How far the set reaches along `direction`, with its Gaussian part cut at `sigmas`.
double Support(const PZonotope& set, const Eigen::VectorXd& direction, double sigmas);

// A radius in the plane of the first two axes that the set exceeds with probability `risk` at most: the zonotope's
// farthest corner, plus sqrt(-2 ln risk) times the Gaussian part's major sigma.
double HorizontalBound(const PZonotope& set, double risk);

// The same for the size of one coordinate.
double AxisBound(const PZonotope& set, Eigen::Index axis, double risk);

}  // namespace ila
