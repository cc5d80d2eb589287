// Quantities that carry their own derivatives by the filter's error. A model that is written in them reads like its
// equations, and its rows cannot disagree with its values.
#pragma once

#include "host/estimation/filter.h"

namespace ila {

// truth = value + rows * error
struct DualScalar {
  double value = 0;
  Eigen::RowVectorXd rows;
};

struct DualVector {
  Eigen::Vector3d value;
  Eigen::Matrix3Xd rows;

  [[nodiscard]] DualScalar operator[](int n) const { return {value[n], rows.row(n)}; }
};

// truth = Exp(rows * error) * value
struct DualRotation {
  Eigen::Quaterniond value;
  Eigen::Matrix3Xd rows;

  [[nodiscard]] DualRotation Inverse() const;
};

// Parts of the state. They last until a block is added or dropped.
DualScalar ScalarAt(const Filter& filter, int axis);
DualVector VectorAt(const Filter& filter, int first);
DualRotation RotationOf(const Filter& filter, const BlockType& type);

DualScalar operator+(DualScalar a, const DualScalar& b);
DualScalar operator-(DualScalar a, const DualScalar& b);
DualScalar operator+(DualScalar a, double b);
DualScalar operator*(double factor, DualScalar a);
DualScalar operator*(const DualScalar& a, const DualScalar& b);

DualVector operator+(DualVector a, const DualVector& b);
DualVector operator-(DualVector a, const DualVector& b);
DualVector operator+(DualVector a, const Eigen::Vector3d& b);
DualVector operator*(double factor, DualVector a);
DualVector operator*(const DualScalar& factor, const DualVector& a);
DualVector operator*(const DualScalar& factor, const Eigen::Vector3d& a);
DualVector CrossProduct(const DualVector& a, const DualVector& b);

// For turns of up to about half a radian.
DualRotation DualExp(const DualVector& rotation_rad);
DualRotation operator*(const DualRotation& a, const DualRotation& b);
DualVector operator*(const DualRotation& a, const DualVector& b);
DualVector operator*(const DualRotation& a, const Eigen::Vector3d& b);

// By the gains' covariance.
double VarianceOf(const DualScalar& scalar, const Filter& filter);

// Gives parts of the state new values, all at once, and steps the error to match.
class Assignment {
 public:
  explicit Assignment(Filter& filter) : filter_(filter) {}

  void Set(int first, const DualVector& vector);
  void Set(const BlockType& type, const DualRotation& rotation);
  void Finish() { filter_.Step(change_); }

 private:
  void SetRows(int first, Eigen::Matrix3Xd rows);

  Filter& filter_;
  SparseMap change_;
};

}  // namespace ila
