#include "kernels/region_order.h"

#include <algorithm>
#include <numeric>

namespace ila::kernels {

std::vector<int> RegionOrder(std::span<const KeyPixel> pixels) {
  const int count = static_cast<int>(pixels.size());
  std::vector<int> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return pixels[a].u_px < pixels[b].u_px; });
  const int strip = 2 * RegionLength(count);
  for (int first = 0; first < count; first += strip) {
    std::stable_sort(order.begin() + first, order.begin() + std::min(first + strip, count),
                     [&](int a, int b) { return pixels[a].v_px < pixels[b].v_px; });
  }
  return order;
}

}  // namespace ila::kernels
