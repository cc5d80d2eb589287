#include "host/vision/key_pixels.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <numeric>

namespace ila {
namespace {

// The least |central difference across| + |central difference down|, in grey levels: well above a sensor's noise.
constexpr int kWeakestStrength = 12;
// Sky and plain road give nothing, so the grid has more cells than are wanted.
constexpr double kCellsPerCandidate = 1.5;
constexpr int kSmallestCellPx = 3;
constexpr int kLargestCellPx = 64;  // A row's number within its cell must fit six bits.

bool NearMask(const Candidate& pixel, std::span<const std::uint8_t> mask, int width) {
  if (mask.empty()) return false;
  constexpr int kReach = kKeyPixelMarginPx - 2;
  for (int v = pixel.v_px - kReach; v <= pixel.v_px + kReach; ++v) {
    const auto row = mask.subspan(static_cast<std::size_t>(v) * width + pixel.u_px - kReach, 2 * kReach + 1);
    if (std::find(row.begin(), row.end(), 0) != row.end()) return true;
  }
  return false;
}

// For each column, keeps the largest of strength * 64 + tag.
void KeepSteepest(const GreyImage& image, int v, int tag, std::vector<std::int16_t>& steepest) {
  const std::uint8_t* above = image.At(0, v - 1);
  const std::uint8_t* row = image.At(0, v);
  const std::uint8_t* below = image.At(0, v + 1);
  std::int16_t* best = steepest.data();
  const auto distance = [](std::uint8_t a, std::uint8_t b) {
    return static_cast<std::uint8_t>(std::max(a, b) - std::min(a, b));
  };
  const int end = image.width - 1;
  for (int u = 1; u < end; ++u) {
    const auto strength = static_cast<std::int16_t>(distance(row[u + 1], row[u - 1]) + distance(below[u], above[u]));
    const bool clipped = static_cast<std::uint8_t>(row[u] + 1) < 2;
    best[u] = std::max(best[u], static_cast<std::int16_t>(clipped ? 0 : strength * kLargestCellPx + tag));
  }
}

}  // namespace

std::vector<Candidate> PickCandidates(const GreyImage& image, std::span<const std::uint8_t> mask, int count) {
  const int right = image.width - kKeyPixelMarginPx;
  const int bottom = image.height - kKeyPixelMarginPx;
  const double area = static_cast<double>(right - kKeyPixelMarginPx) * (bottom - kKeyPixelMarginPx);
  const int cell = std::clamp(static_cast<int>(std::lround(std::sqrt(area / (kCellsPerCandidate * count)))),
                              kSmallestCellPx, kLargestCellPx);
  std::vector<Candidate> candidates;
  std::vector<std::int16_t> steepest(image.width);
  for (int top = kKeyPixelMarginPx; top < bottom; top += cell) {
    std::fill(steepest.begin(), steepest.end(), 0);
    for (int v = top; v < std::min(top + cell, bottom); ++v) KeepSteepest(image, v, v - top, steepest);
    for (int left = kKeyPixelMarginPx; left < right; left += cell) {
      const auto best = std::max_element(steepest.begin() + left, steepest.begin() + std::min(left + cell, right));
      const Candidate candidate{static_cast<int>(best - steepest.begin()), top + *best % kLargestCellPx,
                                *best / kLargestCellPx};
      if (candidate.strength >= kWeakestStrength && !NearMask(candidate, mask, image.width))
        candidates.push_back(candidate);
    }
  }
  std::stable_sort(candidates.begin(), candidates.end(),
                   [](const auto& a, const auto& b) { return a.strength > b.strength; });
  candidates.resize(std::min<std::size_t>(candidates.size(), count));
  return candidates;
}

std::vector<int> RegionOrder(std::span<const kernels::KeyPixel> pixels) {
  const int count = static_cast<int>(pixels.size());
  std::vector<int> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return pixels[a].u_px < pixels[b].u_px; });
  const int strip = 2 * kernels::RegionLength(count);
  for (int first = 0; first < count; first += strip) {
    std::stable_sort(order.begin() + first, order.begin() + std::min(first + strip, count),
                     [&](int a, int b) { return pixels[a].v_px < pixels[b].v_px; });
  }
  return order;
}

}  // namespace ila
