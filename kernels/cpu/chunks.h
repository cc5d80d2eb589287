// Cuts a table into chunks and shares them among threads. The cuts do not depend on the number of threads, and
// partial results are added in chunk order, so every thread count gives the same bits.
#pragma once

#include <memory>

#include "absl/functional/function_ref.h"
#include "kernels/cpu/simd_steps.h"

namespace ila::kernels {

inline constexpr int kChunkLength = 2048;

constexpr int ChunkCount(int length) { return (length + kChunkLength - 1) / kChunkLength; }

constexpr Span ChunkSpan(int chunk, int length) {
  const int end = (chunk + 1) * kChunkLength;
  return {chunk * kChunkLength, end < length ? end : length};
}

class Workers {
 public:
  // Zero threads means as many as there are cores.
  explicit Workers(int threads);
  ~Workers();

  // Calls `task` with each number below `tasks`. They cover `landmarks` in all, which decides whether threads pay.
  void Run(int tasks, int landmarks, absl::FunctionRef<void(int)> task);

  // Calls `task` with each chunk's number and span.
  void ForChunks(int length, absl::FunctionRef<void(int, Span)> task) {
    Run(ChunkCount(length), length, [&](int chunk) { task(chunk, ChunkSpan(chunk, length)); });
  }

 private:
  struct Arena;
  int threads_;
  std::unique_ptr<Arena> arena_;
};

}  // namespace ila::kernels
