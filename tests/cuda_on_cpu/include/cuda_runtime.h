// Stands in for the part of CUDA's language and runtime that the back end uses, with their names and rules.
#pragma once

#include <bit>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <tuple>
#include <type_traits>

#include "tests/cuda_on_cpu/device.h"

// NOLINTBEGIN(readability-identifier-naming,bugprone-reserved-identifier,google-explicit-constructor,performance-enum-size)

#define CUDART_VERSION 13000
#define __host__
#define __device__
#define __global__
#define __forceinline__ inline
#define __launch_bounds__(...)
#define __shared__ static  // Blocks run one at a time.

struct dim3 {
  constexpr dim3(unsigned x = 1, unsigned y = 1) noexcept : x(x), y(y) {}
  unsigned x;
  unsigned y;
};

inline dim3 threadIdx;
inline dim3 blockIdx;
inline dim3 blockDim;
inline dim3 gridDim;

inline void __syncthreads() { pretend::Barrier(); }
inline float __shfl_down_sync(unsigned mask, float value, unsigned offset) {
  if (mask != ~0U) pretend::Misuse("only whole warps can shuffle here");
  return pretend::ShuffleDown(value, offset);
}
inline void __syncwarp() { pretend::ShuffleDown(0, 0); }

inline void atomicAdd(int* to, int value) { *to += value; }
inline void atomicOr(unsigned* to, unsigned value) { *to |= value; }

inline float __uint_as_float(unsigned bits) { return std::bit_cast<float>(bits); }
inline unsigned __float_as_uint(float value) { return std::bit_cast<unsigned>(value); }

enum cudaError_t {
  cudaSuccess,
  cudaErrorInvalidValue,
  cudaErrorMemoryAllocation,
  cudaErrorInvalidConfiguration = 9,
  cudaErrorInsufficientDriver = 35,
  cudaErrorNoDevice = 100,
  cudaErrorLaunchFailure = 719
};
enum cudaMemcpyKind { cudaMemcpyHostToDevice = 1, cudaMemcpyDeviceToHost };
inline constexpr unsigned cudaStreamNonBlocking = 1;

inline constexpr unsigned cudaEventBlockingSync = 1;
inline constexpr unsigned cudaEventDisableTiming = 2;

struct CUevent_st {
  bool recorded = false;
};
using cudaEvent_t = CUevent_st*;
struct CUstream_st {};
using cudaStream_t = CUstream_st*;

struct cudaDeviceProp {
  const char* name;
  int major;
  int minor;
  std::size_t totalGlobalMem;
};

struct cudaLaunchConfig_t {
  dim3 gridDim;
  dim3 blockDim;
  cudaStream_t stream;
};

const char* cudaGetErrorString(cudaError_t error);
inline cudaError_t cudaGetLastError() { return cudaSuccess; }
cudaError_t cudaGetDeviceCount(int* count);
cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device);
cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned flags);
cudaError_t cudaStreamDestroy(cudaStream_t stream);
// Stricter than the real ones: a wait must be of the kind that sleeps.
cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned flags);
cudaError_t cudaEventDestroy(cudaEvent_t event);
cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream);
cudaError_t cudaEventSynchronize(cudaEvent_t event);
cudaError_t cudaMalloc(void** memory, std::size_t bytes);
cudaError_t cudaMallocHost(void** memory, std::size_t bytes);
cudaError_t cudaFree(void* memory);
cudaError_t cudaFreeHost(void* memory);
// Stricter than the real one: the host's side must be pinned, and the stream not the default.
cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind, cudaStream_t stream);

namespace pretend {

cudaError_t Launch(const cudaLaunchConfig_t& config, std::function<void()> thread);

// Follows the members by which the kernels' arguments hold pointers.
template <typename Argument>
bool PointsOnlyToDevice(const Argument& argument) {
  if constexpr (std::is_pointer_v<Argument>)
    return argument == nullptr || IsIn(Space::kDevice, argument);
  else if constexpr (requires { argument.stride; })
    return PointsOnlyToDevice(argument.data);
  else if constexpr (requires { argument.bytes; })
    return PointsOnlyToDevice(argument.bytes);
  else if constexpr (requires { argument.table; })
    return PointsOnlyToDevice(argument.table);
  else if constexpr (requires { argument.others; })
    return PointsOnlyToDevice(argument.pixels) && PointsOnlyToDevice(argument.others);
  else if constexpr (requires { argument.pixels; })
    return PointsOnlyToDevice(argument.pixels);
  else if constexpr (requires { argument.image; })
    return PointsOnlyToDevice(argument.image);
  else if constexpr (requires { argument.view; })
    return PointsOnlyToDevice(argument.view);
  else if constexpr (requires { argument.warp; })
    return PointsOnlyToDevice(argument.warp);
  else
    return true;
}

}  // namespace pretend

template <typename... Parameters, typename... Arguments>
cudaError_t cudaLaunchKernelEx(const cudaLaunchConfig_t* config, void (*kernel)(Parameters...),
                               const Arguments&... arguments) {
  static_assert((std::is_trivially_copyable_v<Parameters> && ...) && (sizeof(Parameters) + ...) <= 4096);
  if (!(pretend::PointsOnlyToDevice(arguments) && ...)) pretend::Misuse("a kernel was given a host pointer");
  return pretend::Launch(*config,
                         [kernel, copies = std::tuple<Parameters...>(arguments...)] { std::apply(kernel, copies); });
}

// NOLINTEND(readability-identifier-naming,bugprone-reserved-identifier,google-explicit-constructor,performance-enum-size)
