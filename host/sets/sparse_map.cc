#include "host/sets/sparse_map.h"

namespace ila {

RowMatrix SparseMap::Times(const Eigen::Ref<const RowMatrix>& matrix) const {
  RowMatrix product = RowMatrix::Zero(rows_, matrix.cols());
  for (const Entry& entry : entries_) {
    AddScaled(entry.value, matrix.row(entry.column).data(), matrix.cols(), product.row(entry.row).data());
  }
  return product;
}

RowMatrix SparseMap::Sandwich(const RowMatrix& symmetric) const {
  return Times(RowMatrix(Times(symmetric).transpose()));
}

std::vector<int> SparseMap::StepRows(Eigen::Ref<RowMatrix> matrix) const {
  std::vector<int> changed;
  std::vector<int> places(rows_, -1);
  for (const Entry& entry : entries_) {
    if (places[entry.row] >= 0) continue;
    places[entry.row] = static_cast<int>(changed.size());
    changed.push_back(entry.row);
  }
  RowMatrix change = RowMatrix::Zero(std::ssize(changed), matrix.cols());
  for (const Entry& entry : entries_) {
    AddScaled(entry.value, matrix.row(entry.column).data(), matrix.cols(), change.row(places[entry.row]).data());
  }
  for (const int row : changed) AddScaled(1, change.row(places[row]).data(), matrix.cols(), matrix.row(row).data());
  return changed;
}

// Only the changed rows need their columns stepped. By symmetry they are also the changed columns.
void SparseMap::StepSymmetric(RowMatrix& symmetric) const {
  const std::vector<int> changed = StepRows(symmetric);
  Eigen::RowVectorXd before;
  for (const int row : changed) {
    before = symmetric.row(row);
    for (const Entry& entry : entries_) symmetric(row, entry.row) += entry.value * before[entry.column];
  }
  for (const int row : changed) symmetric.col(row) = (before = symmetric.row(row)).transpose();
}

// With B = H x and S = B H' + R, the result is x - K C - (K C)', where C = B - S K' / 2.
void JosephUpdate(const RowMatrix& gain, const SparseMap& rows, const Eigen::VectorXd& variances,
                  RowMatrix& symmetric) {
  RowMatrix mapped = rows.Times(symmetric);
  RowMatrix spread = rows.Times(RowMatrix(mapped.transpose()));
  spread.diagonal() += variances;
  AddProduct(-0.5, spread, gain.transpose(), mapped);
  AddProduct(-2, gain, mapped, symmetric);
  for (Eigen::Index i = 1; i < symmetric.rows(); ++i) {
    for (Eigen::Index j = 0; j < i; ++j) symmetric(i, j) = symmetric(j, i) = (symmetric(i, j) + symmetric(j, i)) / 2;
  }
}

void KeepSymmetric(const std::vector<int>& kept, RowMatrix& symmetric) { symmetric = symmetric(kept, kept).eval(); }

}  // namespace ila
