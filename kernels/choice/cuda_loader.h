// Finds, loads and checks the CUDA plug-in.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "kernels/cuda/plugin.h"

namespace ila::kernels {

struct LoadedCuda {
  absl::Status status;  // Why it cannot be used. UNAVAILABLE only if there is simply no driver, plug-in or device.
  std::vector<std::string> devices;
  const CudaPlugin* plugin = nullptr;
};

// Loads the plug-in on the first call, and compares a built-in epoch with the reference. It is the file that
// $ILA_CUDA_PLUGIN names, or libila_cuda.so in the program's ../lib, or on the library path.
const LoadedCuda& LoadCuda();

}  // namespace ila::kernels
