#include "host/estimation/error_filter.h"

#include <cmath>

#include "host/sets/matrices.h"

namespace ila {
namespace {

Eigen::VectorXd AsVector(const std::vector<double>& values) {
  return Eigen::VectorXd::Map(values.data(), std::ssize(values));
}

}  // namespace

void ErrorFilter::AppendAxis() {
  covariance_.conservativeResizeLike(RowMatrix::Zero(covariance_.rows() + 1, covariance_.cols() + 1));
  set_.AppendAxis();
}

void ErrorFilter::KeepAxes(const std::vector<int>& kept) {
  KeepSymmetric(kept, covariance_);
  set_.KeepAxes(kept);
}

void ErrorFilter::Step(const SparseMap& change) {
  change.StepSymmetric(covariance_);
  set_.Step(change);
}

void ErrorFilter::Clear(int first, int size) {
  SparseMap change;
  change.AddDiagonal(first, first, size, -1);
  Step(change);
}

void ErrorFilter::AddBounded(Source source, int first, const Eigen::VectorXd& generator, double sigma_share) {
  set_.AddGenerator(source, first, generator);
  const auto size = generator.size();
  covariance_.block(first, first, size, size).noalias() += Square(sigma_share) * generator * generator.transpose();
}

void ErrorFilter::AddGaussian(int first, const Eigen::MatrixXd& covariance, double gain_share) {
  const auto size = covariance.rows();
  set_.covariance().block(first, first, size, size) += covariance;
  covariance_.block(first, first, size, size) += gain_share * covariance;
}

void ErrorFilter::Reset(Source source, int first, int size, double half_width, double gain_sigma) {
  Clear(first, size);
  for (int axis = first; axis < first + size; ++axis) {
    set_.AddGenerator(source++, axis, Eigen::VectorXd::Constant(1, half_width));
    covariance_(axis, axis) = Square(gain_sigma);
  }
}

Eigen::VectorXd ErrorFilter::Update(const Measurement& measurement) {
  const Eigen::VectorXd gain_variances = AsVector(measurement.gain_variances);
  const RowMatrix mapped = measurement.rows.Times(covariance_);
  Eigen::MatrixXd spread = measurement.rows.Times(RowMatrix(mapped.transpose()));
  spread.diagonal() += gain_variances;
  const RowMatrix gain = SolveSymmetric(spread, mapped).transpose();
  JosephUpdate(gain, measurement.rows, gain_variances, covariance_);
  set_.Update(gain, measurement.rows, AsVector(measurement.half_widths), AsVector(measurement.variances),
              measurement.sources);
  for (const int axis : measurement.biased_axes) {
    const RowMatrix bias =
        measurement.rows.Times(measurement.axis_half_width * Eigen::VectorXd::Unit(covariance_.rows(), axis));
    set_.AddGenerator(measurement.axis_source + axis, 0, gain * bias);
  }
  return gain * AsVector(measurement.innovations);
}

double ErrorFilter::Bound(int axis, double sigmas) const {
  return set_.HalfWidth(axis) + sigmas * std::sqrt(std::abs(set_.covariance()(axis, axis)));
}

}  // namespace ila
