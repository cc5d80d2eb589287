#include "host/sets/dense.h"

#include <algorithm>
#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "host/sets/dense.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ila::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Eigen::Index;

constexpr int kBlockRows = 4;

struct Product {
  double scale;
  const double* left;
  const double* right;
  double* sum;
  Index height, depth, width, stride;
};

// Four rows from `row`, or as many as there are, and two vectors of columns. The second vector starts at `second`, so
// that it may overlap the first. Lanes before the column `from` are done already.
template <typename Tag>
void AddTile(Tag tag, const Product& product, Index row, Index first, Index second, Index from) {
  const auto& [scale, left, right, sum, height, depth, width, stride] = product;
  const Index top = std::max<Index>(0, std::min(row, height - kBlockRows));
  const Index last = height - top - 1;
  const std::array<Index, kBlockRows> at = {0, std::min<Index>(1, last), std::min<Index>(2, last),
                                            std::min<Index>(3, last)};
  auto a0 = hn::Zero(tag);
  auto a1 = a0;
  auto b0 = a0;
  auto b1 = a0;
  auto c0 = a0;
  auto c1 = a0;
  auto d0 = a0;
  auto d1 = a0;
  const double* factors = left + top;
  for (const double *line = right, *end = right + depth * width; line != end; line += width, factors += height) {
    const auto low = hn::LoadU(tag, line + first);
    const auto high = hn::LoadU(tag, line + second);
    const auto add = [&](int n, auto& into_low, auto& into_high) HWY_ATTR {
      const auto factor = hn::Set(tag, factors[at[n]]);
      into_low = hn::MulAdd(factor, low, into_low);
      into_high = hn::MulAdd(factor, high, into_high);
    };
    add(0, a0, a1);
    add(1, b0, b1);
    add(2, c0, c1);
    add(3, d0, d1);
  }
  const auto scales = [&](Index column, Index least) HWY_ATTR {
    return hn::IfThenZeroElse(hn::FirstN(tag, std::max<Index>(0, least - column)), hn::Set(tag, product.scale));
  };
  const auto low_scales = scales(first, from);
  const auto high_scales = scales(second, std::max(from, first + static_cast<Index>(hn::Lanes(tag))));
  const auto store = [&](int n, auto low, auto high) HWY_ATTR {
    if (top + n < row || top + n >= product.height) return;
    double* line = product.sum + (top + n) * product.stride;
    hn::StoreU(hn::MulAdd(low_scales, low, hn::LoadU(tag, line + first)), tag, line + first);
    hn::StoreU(hn::MulAdd(high_scales, high, hn::LoadU(tag, line + second)), tag, line + second);
  };
  store(0, a0, a1);
  store(1, b0, b1);
  store(2, c0, c1);
  store(3, d0, d1);
}

// The last tile of a row is moved back until it fits.
template <typename Tag>
void AddTiles(Tag tag, const Product& product, bool lower) {
  const auto lanes = static_cast<Index>(hn::Lanes(tag));
  const Index last = product.width - lanes;
  for (Index column = 0; column < product.width; column += 2 * lanes) {
    for (Index row = lower ? column : 0; row < product.height; row += kBlockRows)
      AddTile(tag, product, row, std::min(column, last), std::min(column + lanes, last), column);
  }
}

}  // namespace

void AddProductLanes(double scale, const double* left, const double* right, double* sum, std::array<Index, 4> sizes,
                     bool lower) {
  const Product product{scale, left, right, sum, sizes[0], sizes[1], sizes[2], sizes[3]};
  const hn::ScalableTag<double> tag;
  if (product.width >= static_cast<Index>(hn::Lanes(tag))) return AddTiles(tag, product, lower);
  AddTiles(hn::CappedTag<double, 1>(), product, lower);
}

// Entries of one row that follow each other are summed before they are stored.
void AddSparseProductLanes(const SparseEntry* entries, const SparseEntry* end, const double* right, Index stride,
                           Index width, double* sum) {
  const hn::ScalableTag<double> tag;
  const auto lanes = static_cast<Index>(hn::Lanes(tag));
  for (const SparseEntry* next = entries; entries != end; entries = next) {
    while (next != end && next->row == entries->row) ++next;
    double* line = sum + entries->row * width;
    for (Index column = 0; width >= lanes && column < width; column += lanes) {
      const Index at = std::min(column, width - lanes);
      auto total = hn::Zero(tag);
      for (const SparseEntry* entry = entries; entry != next; ++entry)
        total = hn::MulAdd(hn::Set(tag, entry->value), hn::LoadU(tag, right + entry->column * stride + at), total);
      total = hn::IfThenZeroElse(hn::FirstN(tag, column - at), total);
      hn::StoreU(hn::Add(total, hn::LoadU(tag, line + at)), tag, line + at);
    }
    for (const SparseEntry* entry = entries; width < lanes && entry != next; ++entry) {
      for (Index column = 0; column < width; ++column)
        line[column] += entry->value * right[entry->column * stride + column];
    }
  }
}

void ScaleSymmetricLanes(const double* factors, Index size, double* matrix) {
  const hn::ScalableTag<double> tag;
  const auto lanes = static_cast<Index>(hn::Lanes(tag));
  for (Index row = 0; row < size; ++row) {
    double* line = matrix + row * size;
    Index i = 0;
    for (; i + lanes <= size; i += lanes) {
      const auto both = hn::Mul(hn::Set(tag, factors[row]), hn::LoadU(tag, factors + i));
      hn::StoreU(hn::Mul(both, hn::LoadU(tag, line + i)), tag, line + i);
    }
    for (; i < size; ++i) line[i] *= factors[row] * factors[i];
  }
}

}  // namespace ila::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ila {

HWY_EXPORT(AddProductLanes);
HWY_EXPORT(AddSparseProductLanes);
HWY_EXPORT(ScaleSymmetricLanes);

void AddSparseProduct(std::span<const SparseEntry> entries, const Eigen::Ref<const RowMatrix>& right, RowMatrix& sum) {
  HWY_DYNAMIC_DISPATCH(AddSparseProductLanes)
  (entries.data(), entries.data() + entries.size(), right.data(), right.outerStride(), right.cols(), sum.data());
}

void AddProduct(double scale, const RowMatrix& left, const RowMatrix& right, Eigen::Ref<RowMatrix> sum) {
  HWY_DYNAMIC_DISPATCH(AddProductLanes)
  (scale, left.data(), right.data(), sum.data(), {left.cols(), left.rows(), right.cols(), sum.outerStride()}, false);
}

void AddSymmetricProduct(double scale, const RowMatrix& left, const RowMatrix& right, RowMatrix& sum) {
  const Eigen::Index size = sum.rows();
  double* values = sum.data();
  HWY_DYNAMIC_DISPATCH(AddProductLanes)(scale, left.data(), right.data(), values, {size, left.rows(), size, size},
                                        true);
  constexpr Eigen::Index kLine = 8;  // Of the cache.
  for (Eigen::Index first = 0; first < size; first += kLine) {
    for (Eigen::Index j = first + 1; j < size; ++j) {
      for (Eigen::Index i = first; i < std::min(j, first + kLine); ++i) values[i * size + j] = values[j * size + i];
    }
  }
}

void ScaleRows(const Eigen::VectorXd& factors, Eigen::Ref<RowMatrix> matrix) {
  for (Eigen::Index row = 0; row < factors.size(); ++row) {
    if (factors[row] != 1) matrix.row(row) *= factors[row];
  }
}

void ScaleSymmetric(const Eigen::VectorXd& factors, RowMatrix& symmetric) {
  HWY_DYNAMIC_DISPATCH(ScaleSymmetricLanes)(factors.data(), factors.size(), symmetric.data());
}

}  // namespace ila
#endif
