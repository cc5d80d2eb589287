#include "host/estimation/dual.h"

#include "host/geometry/frames.h"

namespace ila {
namespace {

Eigen::Matrix3Xd UnitRows(const Filter& filter, int first) {
  Eigen::Matrix3Xd rows = Eigen::Matrix3Xd::Zero(3, filter.dimension());
  rows.middleCols<3>(first).setIdentity();
  return rows;
}

Eigen::Matrix3Xd Times(const Eigen::Matrix3d& matrix, const Eigen::Matrix3Xd& rows) { return matrix.lazyProduct(rows); }

}  // namespace

DualRotation DualRotation::Inverse() const {
  return {value.conjugate(), Times(-value.conjugate().toRotationMatrix(), rows)};
}

DualScalar ScalarAt(const Filter& filter, int axis) {
  return {filter.values()[axis], Eigen::RowVectorXd::Unit(filter.dimension(), axis)};
}

DualVector VectorAt(const Filter& filter, int first) {
  return {filter.values().segment<3>(first), UnitRows(filter, first)};
}

DualRotation RotationOf(const Filter& filter, const BlockType& type) {
  const Block& block = *filter.Find(type);
  return {block.attitude, UnitRows(filter, block.axis)};
}

DualScalar operator+(DualScalar a, const DualScalar& b) {
  a.value += b.value;
  a.rows += b.rows;
  return a;
}

DualScalar operator-(DualScalar a, const DualScalar& b) { return std::move(a) + -1.0 * b; }

DualScalar operator+(DualScalar a, double b) {
  a.value += b;
  return a;
}

DualScalar operator*(double factor, DualScalar a) {
  a.value *= factor;
  a.rows *= factor;
  return a;
}

DualScalar operator*(const DualScalar& a, const DualScalar& b) {
  return {a.value * b.value, a.value * b.rows + b.value * a.rows};
}

DualVector operator+(DualVector a, const DualVector& b) {
  a.value += b.value;
  a.rows += b.rows;
  return a;
}

DualVector operator-(DualVector a, const DualVector& b) {
  a.value -= b.value;
  a.rows -= b.rows;
  return a;
}

DualVector operator+(DualVector a, const Eigen::Vector3d& b) {
  a.value += b;
  return a;
}

DualVector operator*(double factor, DualVector a) {
  a.value *= factor;
  a.rows *= factor;
  return a;
}

DualVector operator*(const DualScalar& factor, const Eigen::Vector3d& a) {
  return {factor.value * a, a.lazyProduct(factor.rows)};
}

DualVector operator*(const DualScalar& factor, const DualVector& a) {
  DualVector product = factor * a.value;
  product.rows += factor.value * a.rows;
  return product;
}

DualVector CrossProduct(const DualVector& a, const DualVector& b) {
  return {a.value.cross(b.value), Times(Cross(a.value), b.rows) - Times(Cross(b.value), a.rows)};
}

DualRotation DualExp(const DualVector& rotation_rad) {
  const Eigen::Matrix3d cross = Cross(rotation_rad.value);
  return {Exp(rotation_rad.value),
          Times(Eigen::Matrix3d::Identity() + cross / 2 + cross * cross / 6, rotation_rad.rows)};
}

DualRotation operator*(const DualRotation& a, const DualRotation& b) {
  return {(a.value * b.value).normalized(), a.rows + Times(a.value.toRotationMatrix(), b.rows)};
}

DualVector operator*(const DualRotation& a, const Eigen::Vector3d& b) {
  const Eigen::Vector3d turned = a.value * b;
  return {turned, Times(-Cross(turned), a.rows)};
}

DualVector operator*(const DualRotation& a, const DualVector& b) {
  DualVector turned = a * b.value;
  turned.rows += Times(a.value.toRotationMatrix(), b.rows);
  return turned;
}

double VarianceOf(const DualScalar& scalar, const Filter& filter) {
  double variance = 0;
  for (int n = 0; n < scalar.rows.size(); ++n) {
    if (scalar.rows[n] != 0) variance += scalar.rows[n] * filter.covariance().row(n).dot(scalar.rows);
  }
  return std::abs(variance);
}

void Assignment::SetRows(int first, Eigen::Matrix3Xd rows) {
  rows.middleCols<3>(first) -= Eigen::Matrix3d::Identity();
  change_.Add(first, 0, rows);
}

void Assignment::Set(int first, const DualVector& vector) {
  filter_.values().segment<3>(first) = vector.value;
  SetRows(first, vector.rows);
}

void Assignment::Set(const BlockType& type, const DualRotation& rotation) {
  Block& block = *filter_.Find(type);
  block.attitude = rotation.value;
  SetRows(block.axis, rotation.rows);
}

}  // namespace ila
