// The SIMD back end.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "kernels/backend.h"

namespace ila::kernels {

// The instruction sets that this machine has, the fastest first.
std::vector<std::string> CpuTargets();

// `threads` is the most that a large epoch may use, or zero for all cores. `target` is an index into CpuTargets().
std::unique_ptr<Backend> MakeCpuBackend(int threads, std::size_t target = 0);

}  // namespace ila::kernels
