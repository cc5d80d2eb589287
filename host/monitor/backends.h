// Chooses a back end.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "ila/monitor.h"
#include "kernels/backend.h"

namespace ila {

absl::StatusOr<std::unique_ptr<kernels::Backend>> MakeBackend(const Compute& compute);

}  // namespace ila
