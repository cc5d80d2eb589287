#include "host/sets/sparse_map.h"

namespace ila {

RowMatrix SparseMap::Times(const Eigen::Ref<const RowMatrix>& matrix) const {
  RowMatrix product = RowMatrix::Zero(rows_, matrix.cols());
  for (const Entry& entry : entries_) product.row(entry.row) += entry.value * matrix.row(entry.column);
  return product;
}

RowMatrix SparseMap::Sandwich(const RowMatrix& symmetric) const {
  return Times(RowMatrix(Times(symmetric).transpose()));
}

void SparseMap::Step(Eigen::Ref<RowMatrix> matrix) const { matrix.topRows(rows_) += Times(matrix); }

void SparseMap::StepSymmetric(RowMatrix& symmetric) const {
  Step(symmetric);
  symmetric.transposeInPlace();
  Step(symmetric);
}

// With B = H x and S = B H' + R, the result is x - K C - (K C)', where C = B - S K' / 2.
void JosephUpdate(const RowMatrix& gain, const SparseMap& rows, const Eigen::VectorXd& variances,
                  RowMatrix& symmetric) {
  RowMatrix mapped = rows.Times(symmetric);
  RowMatrix spread = rows.Times(RowMatrix(mapped.transpose()));
  spread.diagonal() += variances;
  mapped.noalias() -= 0.5 * spread * gain.transpose();
  RowMatrix half = 0.5 * symmetric;
  half.noalias() -= gain * mapped;
  symmetric = half + half.transpose();
}

void KeepSymmetric(const std::vector<int>& kept, RowMatrix& symmetric) { symmetric = symmetric(kept, kept).eval(); }

}  // namespace ila
