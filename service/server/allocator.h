// The allocator's settings for a process that handles frames.
#pragma once

#include <malloc.h>

namespace ila {

// Otherwise each frame's buffer is mapped and unmapped, which costs more than sending it.
inline void KeepFrameBuffers() {
  mallopt(M_MMAP_THRESHOLD, 16 << 20);
  mallopt(M_TRIM_THRESHOLD, 256 << 20);
}

}  // namespace ila
