// What libila_cuda.so offers. It is private between the plug-in and the library of the same version.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "kernels/backend.h"

namespace ila::kernels {

struct CudaPlugin {
  const char* version;
  // One line a device, the one in use first. Fails if there is none.
  absl::StatusOr<std::vector<std::string>> (*list_devices)();
  absl::StatusOr<std::unique_ptr<Backend>> (*make_backend)();
  // Fails once an error has killed the context, which only a new process mends. A device that is merely full passes.
  absl::Status (*check_context)();
};

}  // namespace ila::kernels

// The plug-in's one exported symbol.
extern "C" __attribute__((visibility("default"))) const ila::kernels::CudaPlugin* IlaCudaPlugin();
