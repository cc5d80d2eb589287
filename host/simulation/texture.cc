#include "host/simulation/texture.h"

#include <utility>

#include "host/geometry/random.h"
#include "host/vision/grey_image.h"

namespace ila {

Texture::Texture(std::uint64_t seed, float texel_m, float mean_grey, float contrast) : texels_per_m_(1 / texel_m) {
  Random random(seed, 3);
  GreyImage image{kSide, kSide,
                  std::vector<std::uint8_t>(std::size_t{kSide} * kSide, static_cast<std::uint8_t>(mean_grey))};
  // Each size covers part of the larger ones, so there are edges at every distance.
  for (int size = kSide / 8; size >= 4; size /= 2) {
    const double cover = size == kSide / 8 ? 2 : 0.22;
    for (int count = static_cast<int>(cover * kSide * kSide / (size * size)); count > 0; --count) {
      const int left = random.Index(kSide);
      const int top = random.Index(kSide);
      const int width = size / 2 + random.Index(size);
      const int height = size / 2 + random.Index(size);
      const auto grey = static_cast<std::uint8_t>(mean_grey + random.Uniform(-contrast, contrast));
      for (int v = top; v < top + height; ++v) {
        for (int u = left; u < left + width; ++u) *image.At(u % kSide, v % kSide) = grey;
      }
    }
  }
  for (std::vector<std::uint8_t>& level : levels_) {
    GreyImage half;
    Halve(image, half);
    level = std::exchange(image, half).pixels;
  }
}

}  // namespace ila
