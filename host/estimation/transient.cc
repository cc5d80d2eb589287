#include "host/estimation/transient.h"

namespace ila {

void AddTransient(const BlockType& type, std::span<const int> axes, const Eigen::VectorXd& variances, Filter& filter) {
  const int first = filter.Axis(type) >= 0 ? filter.Axis(type) : filter.Add(type).axis;
  SparseMap change;
  for (int n = 0; n < type.size; ++n) {
    filter.AddVariance(first + n, variances[n]);
    change.Add(axes[n], first + n, 1);
  }
  filter.Step(change);
}

void RetractTransient(const BlockType& type, std::span<const int> axes, Filter& filter) {
  const int first = filter.Axis(type);
  if (first < 0) return;
  SparseMap change;
  Eigen::VectorXd correction = Eigen::VectorXd::Zero(filter.dimension());
  for (int n = 0; n < type.size; ++n) {
    for (const int axis : {axes[n], first + n}) {
      change.Add(axis, first + n, -1);
      correction[axis] = -filter.values()[first + n];
    }
  }
  filter.Step(change);
  filter.Correct(correction);
}

}  // namespace ila
