// Turns a back end's report on its pixels into the reply's.
#pragma once

#include <span>

#include "host/vision/front_end.h"
#include "ila/reply.h"
#include "kernels/backend.h"

namespace ila {

// In the order that the keyframe gave them, and at their places in the camera's own image.
// `keys` is empty unless their depths are wanted.
void ListPixels(const kernels::PixelReport& report, std::span<const kernels::KeyPixel> keys, const FrontEnd& front_end,
                PixelDetail detail, PixelVerdicts& out);

// Leaves `budget` of the pixels selected, or all that have passed. The report must have its rows. Returns how many.
int SpendOnPixels(int budget, kernels::PixelReport& report);

// For a frame that is not used: none of its pixels is to be trusted.
void RejectPixels(PixelDetail detail, PixelVerdicts& pixels);

}  // namespace ila
