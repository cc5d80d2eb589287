// The order that makes each of a keyframe's regions a compact part of the view.
#pragma once

#include <span>
#include <vector>

#include "kernels/types.h"

namespace ila::kernels {

// Indices into `pixels`: vertical strips of two regions from left to right, each from the top down.
std::vector<int> RegionOrder(std::span<const KeyPixel> pixels);

}  // namespace ila::kernels
