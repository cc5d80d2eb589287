#include "host/sets/dense.h"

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

// Up to four rows of the sum, each with its row of the left factor.
struct Block {
  std::array<const double*, kBlockRows> left{};
  std::array<double*, kBlockRows> sum{};
  int rows = 0;
};

// Does the columns from `column` on in pairs of vectors, or singly for a vector of one. Returns the first one left.
template <bool kPairs, typename Tag>
Index AddColumns(Tag tag, double scale, const Block& block, const double* right, Index depth, Index width,
                 Index column) {
  const auto lanes = static_cast<Index>(hn::Lanes(tag));
  const Index step = kPairs ? 2 * lanes : lanes;
  for (; column + step <= width; column += step) {
    auto a0 = hn::Zero(tag);
    auto a1 = a0;
    auto b0 = a0;
    auto b1 = a0;
    auto c0 = a0;
    auto c1 = a0;
    auto d0 = a0;
    auto d1 = a0;
    for (Index k = 0; k < depth; ++k) {
      const auto first = hn::LoadU(tag, right + k * width + column);
      const auto second = hn::LoadU(tag, right + k * width + column + step - lanes);
      const auto add = [&](int row, auto& low, [[maybe_unused]] auto& high) HWY_ATTR {
        const auto factor = hn::Set(tag, block.left[row][k]);
        low = hn::MulAdd(factor, first, low);
        if constexpr (kPairs) high = hn::MulAdd(factor, second, high);
      };
      add(0, a0, a1);
      add(1, b0, b1);
      add(2, c0, c1);
      add(3, d0, d1);
    }
    const auto store = [&](int row, auto low, [[maybe_unused]] auto high) HWY_ATTR {
      if (row >= block.rows) return;
      double* at = block.sum[row] + column;
      hn::StoreU(hn::MulAdd(hn::Set(tag, scale), low, hn::LoadU(tag, at)), tag, at);
      if constexpr (kPairs)
        hn::StoreU(hn::MulAdd(hn::Set(tag, scale), high, hn::LoadU(tag, at + lanes)), tag, at + lanes);
    };
    store(0, a0, a1);
    store(1, b0, b1);
    store(2, c0, c1);
    store(3, d0, d1);
  }
  return column;
}

}  // namespace

void AddScaledLanes(double scale, const double* from, Index size, double* to) {
  const hn::ScalableTag<double> tag;
  const auto lanes = static_cast<Index>(hn::Lanes(tag));
  Index i = 0;
  for (; i + lanes <= size; i += lanes) {
    hn::StoreU(hn::MulAdd(hn::Set(tag, scale), hn::LoadU(tag, from + i), hn::LoadU(tag, to + i)), tag, to + i);
  }
  for (; i < size; ++i) to[i] += scale * from[i];
}

void AddProductLanes(double scale, const double* left, const double* right, std::array<Index, 3> sizes, double* sum,
                     Index stride) {
  const auto [height, depth, width] = sizes;
  Block block;
  for (Index row = 0; row < height; ++row) {
    const double* factors = left + row * depth;
    if (std::any_of(factors, factors + depth, [](double value) { return value != 0; })) {
      std::fill(block.left.begin() + block.rows, block.left.end(), factors);
      block.sum[block.rows++] = sum + row * stride;
    }
    if (block.rows == 0 || (block.rows < kBlockRows && row + 1 < height)) continue;
    Index column = AddColumns<true>(hn::ScalableTag<double>(), scale, block, right, depth, width, 0);
    column = AddColumns<false>(hn::CappedTag<double, 2>(), scale, block, right, depth, width, column);
    AddColumns<false>(hn::CappedTag<double, 1>(), scale, block, right, depth, width, column);
    block.rows = 0;
  }
}

}  // namespace ila::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ila {

HWY_EXPORT(AddScaledLanes);
HWY_EXPORT(AddProductLanes);

void AddScaled(double scale, const double* from, Eigen::Index size, double* to) {
  HWY_DYNAMIC_DISPATCH(AddScaledLanes)(scale, from, size, to);
}

void AddProduct(double scale, const RowMatrix& left, const RowMatrix& right, Eigen::Ref<RowMatrix> sum) {
  HWY_DYNAMIC_DISPATCH(AddProductLanes)(scale, left.data(), right.data(), {left.rows(), left.cols(), right.cols()},
                                        sum.data(), sum.outerStride());
}

}  // namespace ila
#endif
