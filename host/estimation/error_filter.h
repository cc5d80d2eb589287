// The linear half of the estimator: a Kalman covariance that chooses the gains, and the error set that they act on.
#pragma once

#include <vector>

#include "host/sets/carried_set.h"

namespace ila {

// innovations = rows * error + noise, with independent rows of noise.
struct Measurement {
  SparseMap rows;
  std::vector<double> innovations;
  std::vector<double> gain_variances;  // What the gain assumes.
  std::vector<double> half_widths;     // What the bound assumes: these two.
  std::vector<double> variances;
  std::vector<Source> sources;
  // Each of these axes may also be measured with a bias that all rows share, within this half-width.
  std::vector<int> biased_axes;
  double axis_half_width = 0;
  Source axis_source = 0;

  // Returns the new row's number.
  int AddRow(double innovation, double gain_variance, double half_width, double variance, Source source = 0) {
    innovations.push_back(innovation);
    gain_variances.push_back(gain_variance);
    half_widths.push_back(half_width);
    variances.push_back(variance);
    sources.push_back(source);
    return static_cast<int>(sources.size()) - 1;
  }
};

// Errors are truth minus estimate. Blocks of noise start at the axis `first`.
class ErrorFilter {
 public:
  explicit ErrorFilter(int dimension) : covariance_(RowMatrix::Zero(dimension, dimension)), set_(dimension) {}

  void AppendAxis();
  void KeepAxes(const std::vector<int>& kept);

  // error <- (I + change) error
  void Step(const SparseMap& change);

  // Sets these axes' errors to zero.
  void Clear(int first, int size);

  // Noise anywhere in [-1, 1] times `generator`. The gains take it for Gaussian, with `sigma_share` of it as sigma.
  void AddBounded(Source source, int first, const Eigen::VectorXd& generator, double sigma_share);

  // Gaussian noise, of whose variance the gains assume `gain_share`.
  void AddGaussian(int first, const Eigen::MatrixXd& covariance, double gain_share = 1);

  // Makes each of these axes unknown within the half-width, whatever it was. They use successive sources.
  void Reset(Source source, int first, int size, double half_width, double gain_sigma);

  // error <- (I - K H) error + K noise. Returns the correction K innovations.
  Eigen::VectorXd Update(const Measurement& measurement);

  // The reach along one axis, with the Gaussian part cut at `sigmas`.
  [[nodiscard]] double Bound(int axis, double sigmas) const;

  void Transfer(Archive& archive, int dimension);

  [[nodiscard]] const RowMatrix& covariance() const { return covariance_; }
  [[nodiscard]] RowMatrix& covariance() { return covariance_; }
  [[nodiscard]] const CarriedSet& set() const { return set_; }
  [[nodiscard]] CarriedSet& set() { return set_; }

 private:
  RowMatrix covariance_;
  CarriedSet set_;
};

}  // namespace ila
