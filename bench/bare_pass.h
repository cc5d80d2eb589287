// The limit that the attention step is measured against.
#pragma once

#include "kernels/bodies/tables.h"

namespace ila::bench {

// Warps and samples each pixel, and forms its six-entry Jacobian and its residual. It stores nothing, and returns
// their sum.
float BarePass(const kernels::WarpArguments& warp, const kernels::Table& pixels, int count);

}  // namespace ila::bench
