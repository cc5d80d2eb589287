// Chooses a back end.
#pragma once

#include <memory>
#include <optional>

#include "absl/status/statusor.h"
#include "ila/monitor.h"
#include "kernels/backend.h"

namespace ila {

// Without a camera there is nothing for a GPU to do, so `auto` does not look for one.
absl::StatusOr<std::unique_ptr<kernels::Backend>> MakeBackend(const Compute& compute, bool with_camera = true);

// The fewest key pixels for which `auto` uses the GPU, as measured on the first call. Nothing if it never does.
std::optional<int> CudaCrossoverPixels();

// Fails if no back end of this kind will ever work again in this process. One must have been made before.
absl::Status CheckDevice(const Compute& compute);

}  // namespace ila
