// The two operations that the error set spends its time in, on the widest vectors that the processor has.
#pragma once

#include <Eigen/Core>

namespace ila {

// Row-major, so that mapping it is a few long vector operations.
using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

// to += scale * from, for `size` entries.
void AddScaled(double scale, const double* from, Eigen::Index size, double* to);

// sum += scale * left * right. Rows of `left` that are zero cost nothing, and a filter's gain has many.
void AddProduct(double scale, const RowMatrix& left, const RowMatrix& right, Eigen::Ref<RowMatrix> sum);

}  // namespace ila
