// A small made-up epoch, for checking and timing a back end on the machine that it is to run on.
#pragma once

#include "absl/status/statusor.h"
#include "kernels/backend.h"

namespace ila::kernels {

// Runs every step on `backend` and on the reference. Fails, saying what differs, if they do not agree.
absl::Status CheckAgainstReference(Backend& backend);

// The fewest key pixels at which a frame costs less on `device` than on `host`, from timing both at two sizes. The
// largest int if there is no such number.
absl::StatusOr<int> MeasureCrossover(Backend& device, Backend& host);

}  // namespace ila::kernels
