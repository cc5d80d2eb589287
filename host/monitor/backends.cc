#include "host/monitor/backends.h"

#include <spdlog/spdlog.h>

#include <limits>

#include "kernels/choice/auto_backend.h"
#include "kernels/choice/built_in_epoch.h"
#include "kernels/choice/cuda_loader.h"
#include "kernels/cpu/cpu_backend.h"
#include "kernels/reference/reference_backend.h"

namespace ila {
namespace {

constexpr int kNever = std::numeric_limits<int>::max();

void LogFallback(const absl::Status& why) {
  spdlog::default_logger_raw()->log(spdlog::level::warn, "using the cpu back end: " + std::string(why.message()));
}

absl::StatusOr<std::unique_ptr<kernels::Backend>> MakeCudaBackend() {
  const kernels::LoadedCuda& cuda = kernels::LoadCuda();
  if (!cuda.status.ok())
    return absl::Status(cuda.status.code(), "the cuda back end cannot be used: " + std::string(cuda.status.message()));
  return cuda.plugin->make_backend();
}

}  // namespace

std::optional<int> CudaCrossoverPixels() {
  static const int kPixels = [] {
    const auto device = MakeCudaBackend();
    const absl::StatusOr<int> pixels =
        device.ok() ? kernels::MeasureCrossover(**device, *kernels::MakeCpuBackend(0)) : device.status();
    if (!pixels.ok() && !absl::IsUnavailable(pixels.status())) LogFallback(pixels.status());
    return pixels.value_or(kNever);
  }();
  return kPixels < kNever ? std::optional(kPixels) : std::nullopt;
}

absl::Status CheckDevice(const Compute& compute) {
  return compute.backend == BackendKind::kCuda ? kernels::LoadCuda().plugin->check_context() : absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<kernels::Backend>> MakeBackend(const Compute& compute, bool with_camera) {
  if (compute.backend == BackendKind::kReference) return kernels::MakeReferenceBackend();
  if (compute.backend == BackendKind::kCuda) return MakeCudaBackend();
  std::unique_ptr<kernels::Backend> host = kernels::MakeCpuBackend(compute.threads);
  const std::optional<int> least_pixels =
      compute.backend == BackendKind::kAuto && with_camera ? CudaCrossoverPixels() : std::nullopt;
  if (!least_pixels) return host;
  absl::StatusOr<std::unique_ptr<kernels::Backend>> device = MakeCudaBackend();
  if (device.ok()) return kernels::MakeAutoBackend(*std::move(device), std::move(host), *least_pixels, LogFallback);
  LogFallback(device.status());
  return host;
}

}  // namespace ila
