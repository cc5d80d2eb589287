// Host memory for a Table.
#pragma once

#include <hwy/aligned_allocator.h>

#include <algorithm>
#include <new>

#include "kernels/bodies/tables.h"
#include "kernels/cpu/simd_steps.h"

namespace ila::kernels {

class TableStorage {
 public:
  // Makes room for `length` rows, and keeps the ones there. The memory only grows, and new memory is zero.
  void Reserve(int columns, int length) {
    if (columns <= columns_ && PaddedToLanes(length) + kMaxLanes <= table_.stride) return;
    columns = std::max(columns, columns_);
    // An odd number of cache lines, so that the columns do not compete for one cache set.
    const std::ptrdiff_t stride =
        std::max<std::ptrdiff_t>(table_.stride, (PaddedToLanes(length) + kMaxLanes) | kMaxLanes);
    auto grown = hwy::AllocateAligned<float>(columns * stride);
    if (!grown) throw std::bad_alloc();
    std::fill_n(grown.get(), columns * stride, 0.0F);
    for (int c = 0; c < columns_; ++c) std::copy_n(table_.At(c, 0), table_.stride, grown.get() + c * stride);
    floats_ = std::move(grown);
    table_ = {floats_.get(), stride};
    columns_ = columns;
  }

  [[nodiscard]] const Table& table() const { return table_; }

 private:
  hwy::AlignedFreeUniquePtr<float[]> floats_;
  Table table_{};
  int columns_ = 0;
};

}  // namespace ila::kernels
