// The back-end suite on a real GPU.
#include "kernels/choice/cuda_loader.h"
#include "tests/kernels/backend_suite.h"

namespace ila::testing {
namespace {

std::unique_ptr<kernels::Backend> MakeOnGpu(std::string& why_not) {
  const kernels::LoadedCuda& cuda = kernels::LoadCuda();
  // A GPU that fails its check at loading still runs the suite, which says more.
  if (!cuda.devices.empty()) return cuda.plugin->make_backend().value();
  why_not = "needs a GPU: " + std::string(cuda.status.message());
  return nullptr;
}

INSTANTIATE_TEST_SUITE_P(Gpu, BackendSuite, ::testing::Values(BackendUnderTest{"cuda", MakeOnGpu}),
                         ::testing::PrintToStringParamName());

}  // namespace
}  // namespace ila::testing
