#include "host/monitor/backends.h"

#include "kernels/cpu/cpu_backend.h"
#include "kernels/reference/reference_backend.h"

namespace ila {

absl::StatusOr<std::unique_ptr<kernels::Backend>> MakeBackend(const Compute& compute) {
  if (compute.backend == BackendKind::kReference) return kernels::MakeReferenceBackend();
  if (compute.backend == BackendKind::kCuda) return absl::UnavailableError("this build has no CUDA back end");
  return kernels::MakeCpuBackend(compute.threads);
}

}  // namespace ila
