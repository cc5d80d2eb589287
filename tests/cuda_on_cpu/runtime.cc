#include <cuda_runtime.h>

#include <utility>

using pretend::counts;
using pretend::Fails;
using pretend::IsIn;
using pretend::Space;

namespace {

cudaError_t Take(void** memory, std::size_t bytes, Space space) {
  if (Fails()) return cudaErrorMemoryAllocation;
  *memory = pretend::Allocate(bytes, space);
  return cudaSuccess;
}

cudaError_t Release(void* memory, Space space) {
  ++counts().synchronisations;  // As the real calls do.
  if (!pretend::Free(memory, space)) pretend::Misuse("memory was freed by the wrong call, or twice");
  return cudaSuccess;
}

}  // namespace

const char* cudaGetErrorString(cudaError_t error) {
  if (error == cudaErrorMemoryAllocation) return "out of memory";
  if (error == cudaErrorInsufficientDriver) return "CUDA driver version is insufficient for CUDA runtime version";
  return error == cudaErrorLaunchFailure ? "unspecified launch failure" : "invalid argument";
}

cudaError_t cudaGetDeviceCount(int* count) {
  if (pretend::HasFault("no-device")) return cudaErrorNoDevice;
  if (pretend::HasFault("old-driver")) return cudaErrorInsufficientDriver;
  *count = 1;
  return cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device) {
  *properties = {"pretended GPU", 0, 0, 1 << 30};
  return device == 0 ? cudaSuccess : cudaErrorInvalidValue;
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned /*flags*/) {
  if (Fails()) return cudaErrorLaunchFailure;
  *stream = new CUstream_st();
  return cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  delete stream;
  return cudaSuccess;
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned flags) {
  if ((flags & cudaEventBlockingSync) == 0) pretend::Misuse("a wait on this event would spin");
  if (Fails()) return cudaErrorLaunchFailure;
  *event = new CUevent_st();
  return cudaSuccess;
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
  delete event;
  return cudaSuccess;
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  event->recorded = stream != nullptr;
  return cudaSuccess;
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
  if (!std::exchange(event->recorded, false)) pretend::Misuse("an event was waited for, but not recorded");
  ++counts().synchronisations;
  if (Fails()) return cudaErrorLaunchFailure;
  pretend::Drain();
  return cudaSuccess;
}

cudaError_t cudaMalloc(void** memory, std::size_t bytes) { return Take(memory, bytes, Space::kDevice); }
cudaError_t cudaMallocHost(void** memory, std::size_t bytes) { return Take(memory, bytes, Space::kPinned); }
cudaError_t cudaFree(void* memory) { return Release(memory, Space::kDevice); }
cudaError_t cudaFreeHost(void* memory) { return Release(memory, Space::kPinned); }

cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind, cudaStream_t stream) {
  const bool up = kind == cudaMemcpyHostToDevice;
  if (stream == nullptr || !IsIn(Space::kDevice, up ? to : from, bytes) || !IsIn(Space::kPinned, up ? from : to, bytes))
    return cudaErrorInvalidValue;
  if (Fails()) return cudaErrorLaunchFailure;
  ++counts().copies;
  (up ? counts().bytes_to_device : counts().bytes_to_host) += static_cast<std::int64_t>(bytes);
  pretend::Enqueue([=] { std::memcpy(to, from, bytes); });
  return cudaSuccess;
}

cudaError_t pretend::Launch(const cudaLaunchConfig_t& config, std::function<void()> thread) {
  if (config.gridDim.x == 0 || config.gridDim.y == 0 || config.stream == nullptr) return cudaErrorInvalidConfiguration;
  if (Fails()) return cudaErrorLaunchFailure;
  ++counts().launches;
  Enqueue([config, thread = std::move(thread)] {
    gridDim = config.gridDim;
    blockDim = config.blockDim;
    for (blockIdx.y = 0; blockIdx.y < gridDim.y; ++blockIdx.y) {
      for (blockIdx.x = 0; blockIdx.x < gridDim.x; ++blockIdx.x) RunBlock(blockDim.x, thread);
    }
  });
  return cudaSuccess;
}
