#include "host/vision/grey_image.h"

#include <algorithm>
#include <array>
#include <bit>

namespace ila {
namespace {

unsigned LittleEndian16(const std::uint8_t* bytes) { return bytes[0] | static_cast<unsigned>(bytes[1]) << 8; }

// The luma of ITU-R BT.601, in 256ths.
template <int kRed, int kBlue>
void ColourRowToGrey(const std::uint8_t* from, std::ptrdiff_t width, std::uint8_t* to) {
  for (std::ptrdiff_t u = 0; u < width; ++u) {
    to[u] = static_cast<std::uint8_t>(
        (77 * from[3 * u + kRed] + 150 * from[3 * u + 1] + 29 * from[3 * u + kBlue] + 128) >> 8);
  }
}

}  // namespace

int BytesPerPixel(PixelFormat format) {
  if (format == PixelFormat::kMono8) return 1;
  return format == PixelFormat::kMono16 ? 2 : 3;
}

void GreyConverter::Convert(const Image& image, std::span<const std::uint8_t> mask, GreyImage& grey) {
  grey.Resize(image.width_px, image.height_px);
  const std::ptrdiff_t width = image.width_px;
  const std::ptrdiff_t stride = image.stride_bytes > 0 ? image.stride_bytes : width * BytesPerPixel(image.format);
  if (image.format == PixelFormat::kMono16) {
    unsigned bits = 0;
    for (int v = 0; v < grey.height; ++v) {
      for (std::ptrdiff_t u = 0; u < width; ++u) bits |= LittleEndian16(&image.data[v * stride + 2 * u]);
    }
    shift_bits_ = std::max(shift_bits_, static_cast<int>(std::bit_width(bits)) - 8);
  }
  for (int v = 0; v < grey.height; ++v) {
    const std::uint8_t* from = &image.data[v * stride];
    std::uint8_t* to = grey.At(0, v);
    switch (image.format) {
      case PixelFormat::kMono8:
        std::copy_n(from, width, to);
        break;
      case PixelFormat::kMono16:
        for (std::ptrdiff_t u = 0; u < width; ++u)
          to[u] = static_cast<std::uint8_t>(LittleEndian16(from + 2 * u) >> shift_bits_);
        break;
      case PixelFormat::kRgb8:
        ColourRowToGrey<0, 2>(from, width, to);
        break;
      case PixelFormat::kBgr8:
        ColourRowToGrey<2, 0>(from, width, to);
        break;
    }
  }
  std::transform(mask.begin(), mask.end(), grey.pixels.begin(), grey.pixels.begin(),
                 [](std::uint8_t shown, std::uint8_t value) { return shown != 0 ? value : 0; });
}

void Halve(const GreyImage& from, GreyImage& to) {
  to.Resize(from.width / 2, from.height / 2);
  const std::ptrdiff_t width = to.width;
  for (int v = 0; v < to.height; ++v) {
    const std::uint8_t* upper = from.At(0, 2 * v);
    const std::uint8_t* lower = from.At(0, 2 * v + 1);
    std::uint8_t* row = to.At(0, v);
    for (std::ptrdiff_t u = 0; u < width; ++u) {
      row[u] = static_cast<std::uint8_t>((upper[2 * u] + upper[2 * u + 1] + lower[2 * u] + lower[2 * u + 1] + 2) / 4);
    }
  }
}

int MedianGrey(const GreyImage& image) {
  constexpr std::size_t kStep = 61;
  std::array<int, 256> histogram{};
  int count = 0;
  for (std::size_t i = 0; i < image.pixels.size(); i += kStep, ++count) ++histogram[image.pixels[i]];
  int below = (count - histogram[0] + 1) / 2;
  int grey = 0;
  while (below > 0) below -= histogram[++grey];
  return grey;
}

}  // namespace ila
