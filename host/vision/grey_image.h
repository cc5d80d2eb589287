// Grey images in host memory, for what feeds the monitor and shows its results.
#pragma once

#include <cstdint>
#include <vector>

#include "ila/packet.h"
#include "kernels/vision_types.h"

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

// `image` must be valid.
kernels::RawFrame ToRawFrame(const Image& image);

// Turns one camera's frames to 8-bit grey, as a back end does.
class GreyConverter {
 public:
  void Convert(const Image& image, GreyImage& grey);

 private:
  unsigned seen_bits_ = 0;
};

// Averages 2x2 pixels, like a back end's pyramid.
void Halve(const GreyImage& from, GreyImage& to);

}  // namespace ila
