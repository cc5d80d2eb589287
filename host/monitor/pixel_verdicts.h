// Turns a back end's report on its pixels into the reply's.
#pragma once

#include <span>

#include "ila/reply.h"
#include "kernels/backend.h"

namespace ila {

// `ids` are in the back end's order, and `places` lists that order's entries in the order of the reply.
void ListPixels(const kernels::PixelReport& report, std::span<const std::uint64_t> ids, std::span<const int> places,
                PixelDetail detail, PixelVerdicts& out);

}  // namespace ila
