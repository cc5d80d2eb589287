#include <cstdio>

#include "host/monitor/backends.h"
#include "kernels/choice/built_in_epoch.h"
#include "kernels/choice/cuda_loader.h"
#include "kernels/cpu/cpu_backend.h"
#include "service/cli/commands.h"

namespace ila::cli {

void Doctor(const Shared& /*shared*/, const DoctorFlags& /*flags*/) {
  const auto print = [](const char* label, const std::string& text) { std::printf("%-13s%s\n", label, text.c_str()); };
  const auto verdict = [](const absl::Status& status) {
    return status.ok() ? "passed: a built-in epoch agrees with the reference"
                       : "FAILED: " + std::string(status.message());
  };
  const absl::Status cpu = kernels::CheckAgainstReference(*kernels::MakeCpuBackend(1));
  print("version", ILA_VERSION);
  print("cpu target", kernels::CpuTargets().front());
  print("cpu check", verdict(cpu));

  const kernels::LoadedCuda& cuda = kernels::LoadCuda();
  const bool absent = absl::IsUnavailable(cuda.status);
  if (absent) print("cuda device", "none: " + std::string(cuda.status.message()));
  for (const std::string& device : cuda.devices) print("cuda device", device);
  print("cuda check", absent ? "not run" : verdict(cuda.status));
  const std::optional<int> pixels = cuda.status.ok() ? CudaCrossoverPixels() : std::nullopt;
  print("auto uses", pixels ? "cuda from " + std::to_string(*pixels) + " key pixels, and cpu below" : "cpu");
  Check(cpu);
  if (!absent) Check(cuda.status);
}

}  // namespace ila::cli
