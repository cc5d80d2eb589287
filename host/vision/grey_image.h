// The front end's images.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "ila/packet.h"
#include "kernels/types.h"

namespace ila {

struct GreyImage {
  int width = 0;
  int height = 0;
  std::vector<std::uint8_t> pixels;

  void Resize(int new_width, int new_height) {
    width = new_width;
    height = new_height;
    pixels.resize(static_cast<std::size_t>(width) * height);
  }

  [[nodiscard]] const std::uint8_t* At(int u, int v) const { return pixels.data() + std::ptrdiff_t{v} * width + u; }
  [[nodiscard]] std::uint8_t* At(int u, int v) { return pixels.data() + std::ptrdiff_t{v} * width + u; }
  [[nodiscard]] kernels::GreyView view() const { return {pixels.data(), width, height}; }
};

int BytesPerPixel(PixelFormat format);

// Turns one camera's frames to 8-bit grey.
class GreyConverter {
 public:
  // `image` must be valid. Masked pixels become zero, which the back ends take for clipped.
  void Convert(const Image& image, std::span<const std::uint8_t> mask, GreyImage& grey);

 private:
  // 16-bit frames often hold 10 or 12 bits. They are shifted by as much as the brightest pixel so far needs.
  int shift_bits_ = 0;
};

// Averages 2x2 pixels, like a back end's pyramid.
void Halve(const GreyImage& from, GreyImage& to);

// The median of a sample of the pixels that are not zero, or zero if there are none.
int MedianGrey(const GreyImage& image);

}  // namespace ila
