// A seeded, repeating surface pattern.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <vector>

namespace ila {

class Texture {
 public:
  static constexpr int kLevels = 10;
  static constexpr int kSide = 1 << kLevels;

  // Overlapping rectangles of many sizes, within `contrast` of `mean_grey`.
  Texture(std::uint64_t seed, float texel_m, float mean_grey, float contrast);

  // The mean grey level over about `footprint_m` around a point, so that far surfaces do not alias.
  [[nodiscard]] float Sample(float x_m, float y_m, float footprint_m) const {
    // A float's bits are nearly linear in its logarithm.
    const float texels = std::max(1.0F, footprint_m * texels_per_m_);
    const float level =
        std::min<float>(static_cast<float>(std::bit_cast<std::int32_t>(texels)) * 0x1p-23F - 127, kLevels - 1.01F);
    const int finer = static_cast<int>(level);
    const float fine = Bilinear(finer, x_m, y_m);
    return fine + (level - static_cast<float>(finer)) * (Bilinear(finer + 1, x_m, y_m) - fine);
  }

 private:
  [[nodiscard]] float Bilinear(int level, float x_m, float y_m) const {
    // In fixed point, where a cast's wrapping and a mask repeat the pattern.
    const auto fixed = [&](float m) { return (static_cast<std::int64_t>(m * texels_per_m_ * 256) >> level) - 128; };
    const std::int64_t x = fixed(x_m);
    const std::int64_t y = fixed(y_m);
    const std::int64_t last = (kSide >> level) - 1;
    const auto at = [&](int right, int down) -> int {
      return levels_[level][(((y >> 8) + down) & last) * (last + 1) + (((x >> 8) + right) & last)];
    };
    const int across = static_cast<int>(x & 255);
    const int upper = 256 * at(0, 0) + across * (at(1, 0) - at(0, 0));
    const int lower = 256 * at(0, 1) + across * (at(1, 1) - at(0, 1));
    return static_cast<float>(256 * upper + static_cast<int>(y & 255) * (lower - upper)) * 0x1p-16F;
  }

  float texels_per_m_;
  std::array<std::vector<std::uint8_t>, kLevels> levels_;
};

}  // namespace ila
