// Chooses a keyframe's pixels, and puts them in the order that the back ends' regions need.
#pragma once

#include <span>
#include <vector>

#include "host/vision/grey_image.h"

namespace ila {

// Key pixels keep this far from the border, which leaves room for the patches that match them.
inline constexpr int kKeyPixelMarginPx = 10;

struct Candidate {
  int u_px = 0;
  int v_px = 0;
  int strength = 0;
};

// The steepest pixel of each cell of a grid, if it is steep enough: `count` at most, the steepest first. None is near
// a pixel that `mask` hides.
std::vector<Candidate> PickCandidates(const GreyImage& image, std::span<const std::uint8_t> mask, int count);

// The order that makes each of the back ends' regions a compact part of the view.
std::vector<int> RegionOrder(std::span<const kernels::KeyPixel> pixels);

}  // namespace ila
