// What this process holds on its heap.
#pragma once

#include <malloc.h>

#include <cstdint>

namespace ila::testing {

// Zero under a sanitizer, which has a heap of its own.
inline std::int64_t HeapBytes() {
  const struct mallinfo2 heap = mallinfo2();
  return static_cast<std::int64_t>(heap.uordblks + heap.hblkhd);
}

inline bool Sanitized() { return HeapBytes() == 0; }

}  // namespace ila::testing
