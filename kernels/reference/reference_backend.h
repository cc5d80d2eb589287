// The back end that the others are checked against: plain loops in double, sharing no per-landmark code with them.
#pragma once

#include <memory>

#include "kernels/backend.h"

namespace ila::kernels {

std::unique_ptr<Backend> MakeReferenceBackend();

}  // namespace ila::kernels
