// One vehicle's CUDA stream, and the memory that is used on it.
#pragma once

#include <cuda_runtime.h>

#include <cstddef>
#include <cstdint>
#include <string>

#include "absl/status/status.h"

namespace ila::kernels::cuda {

inline constexpr int kBlockThreads = 256;

constexpr int DivideUp(int count, int part) { return (count + part - 1) / part; }

// After the first failure, nothing more is queued, and status() says what failed.
class Stream {
 public:
  // Waiting on an event with this flag sleeps, where waiting on the stream would spin and take a core from the other
  // vehicles. It also leaves the device's own flags to the program that we may be a part of.
  Stream() {
    Check(cudaStreamCreateWithFlags(&stream_, cudaStreamNonBlocking), "cudaStreamCreate");
    if (ok())
      Check(cudaEventCreateWithFlags(&done_, cudaEventBlockingSync | cudaEventDisableTiming), "cudaEventCreate");
  }
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;
  ~Stream() {
    if (done_ != nullptr) cudaEventDestroy(done_);
    if (stream_ != nullptr) cudaStreamDestroy(stream_);
  }

  [[nodiscard]] cudaStream_t get() const { return stream_; }
  [[nodiscard]] bool ok() const { return status_.ok(); }
  [[nodiscard]] const absl::Status& status() const { return status_; }
  [[nodiscard]] std::int64_t synchronisations() const { return synchronisations_; }

  void Fail(const std::string& cause) { status_.Update(absl::InternalError("CUDA: " + cause)); }

  void Check(cudaError_t error, const char* call) {
    if (error == cudaSuccess) return;
    Fail(std::string(call) + ": " + cudaGetErrorString(error));
    cudaGetLastError();  // Otherwise Thrust would find it, on another vehicle's call.
  }

  template <typename... Parameters, typename... Arguments>
  void Launch(void (*kernel)(Parameters...), dim3 blocks, const Arguments&... arguments) {
    if (!ok() || blocks.x == 0 || blocks.y == 0) return;
    cudaLaunchConfig_t config{};
    config.gridDim = blocks;
    config.blockDim = dim3(kBlockThreads);
    config.stream = stream_;
    Check(cudaLaunchKernelEx(&config, kernel, arguments...), "a kernel launch");
  }

  // With at least `count` threads.
  template <typename... Parameters, typename... Arguments>
  void LaunchOver(int count, void (*kernel)(Parameters...), const Arguments&... arguments) {
    Launch(kernel, dim3(DivideUp(count, kBlockThreads)), arguments...);
  }

  void Copy(const void* from, std::size_t bytes, void* to, cudaMemcpyKind kind) {
    if (ok() && bytes > 0) Check(cudaMemcpyAsync(to, from, bytes, kind, stream_), "cudaMemcpyAsync");
  }

  const absl::Status& Synchronize() {
    ++synchronisations_;
    if (ok()) Check(cudaEventRecord(done_, stream_), "cudaEventRecord");
    if (ok()) Check(cudaEventSynchronize(done_), "cudaEventSynchronize");
    return status_;
  }

 private:
  cudaStream_t stream_ = nullptr;
  cudaEvent_t done_ = nullptr;
  absl::Status status_;
  std::int64_t synchronisations_ = 0;
};

enum class Place : std::uint8_t { kDevice, kPinned };

// Memory that only grows. Growing loses what it held.
template <typename Value, Place kPlace = Place::kDevice>
class Buffer {
 public:
  Buffer() = default;
  Buffer(const Buffer&) = delete;
  Buffer& operator=(const Buffer&) = delete;
  ~Buffer() { Release(); }

  // Null if the stream has failed.
  Value* Reserve(std::size_t count, Stream& stream) {
    if (count > capacity_ && stream.ok()) {
      if (capacity_ > 0) count += count / 4;  // Keyframes vary in size, and freeing waits for the whole device.
      Release();
      void* memory = nullptr;
      const std::size_t bytes = count * sizeof(Value);
      stream.Check(kPlace == Place::kDevice ? cudaMalloc(&memory, bytes) : cudaMallocHost(&memory, bytes),
                   "an allocation");
      if (!stream.ok()) return nullptr;
      values_ = static_cast<Value*>(memory);
      capacity_ = count;
    }
    return stream.ok() ? values_ : nullptr;
  }

  [[nodiscard]] Value* get() const { return values_; }

 private:
  // Both calls first wait for the work that may be using the memory.
  void Release() {
    if (values_ != nullptr) (kPlace == Place::kDevice ? cudaFree : cudaFreeHost)(values_);
    values_ = nullptr;
    capacity_ = 0;
  }

  Value* values_ = nullptr;
  std::size_t capacity_ = 0;
};

// Pinned memory on its way to the device.
template <typename Value>
class Upload {
 public:
  // Room for the caller to fill. It waits only if the last copy may still be reading it.
  Value* Stage(std::size_t count, Stream& stream) {
    if (sent_at_ == stream.synchronisations()) stream.Synchronize().IgnoreError();
    count_ = count;
    return pinned_.Reserve(count, stream);
  }

  void Send(Value* to, Stream& stream) {
    stream.Copy(pinned_.get(), count_ * sizeof(Value), to, cudaMemcpyHostToDevice);
    sent_at_ = stream.synchronisations();
  }

 private:
  Buffer<Value, Place::kPinned> pinned_;
  std::size_t count_ = 0;
  std::int64_t sent_at_ = -1;
};

// Pinned memory that results arrive in.
template <typename Value>
class Download {
 public:
  // They can be read after the stream's next synchronisation, if that succeeds.
  const Value* Fetch(const Value* from, std::size_t count, Stream& stream) {
    Value* to = pinned_.Reserve(count, stream);
    stream.Copy(from, count * sizeof(Value), to, cudaMemcpyDeviceToHost);
    return to;
  }

 private:
  Buffer<Value, Place::kPinned> pinned_;
};

}  // namespace ila::kernels::cuda
