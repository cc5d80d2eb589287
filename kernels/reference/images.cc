#include "kernels/reference/images.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <tuple>

namespace ila::kernels::reference {
namespace {

int ValueAt(const RawFrame& frame, std::ptrdiff_t u, std::ptrdiff_t v) {
  const std::uint8_t* row = frame.bytes + v * frame.row_bytes;
  if (frame.layout == PixelLayout::kMono8) return row[u];
  if (frame.layout == PixelLayout::kMono16) return row[2 * u] + 256 * row[2 * u + 1];
  const auto [red, blue] = frame.layout == PixelLayout::kRgb8 ? std::pair(row[3 * u], row[3 * u + 2])
                                                              : std::pair(row[3 * u + 2], row[3 * u]);
  return static_cast<int>(std::lround((77 * red + 150 * row[3 * u + 1] + 29 * blue) / 256.0));
}

bool IsNearMask(const Candidate& pixel, std::span<const std::uint8_t> mask, std::size_t width) {
  constexpr int kReach = 8;
  for (int v = pixel.v_px - kReach; !mask.empty() && v <= pixel.v_px + kReach; ++v) {
    for (int u = pixel.u_px - kReach; u <= pixel.u_px + kReach; ++u) {
      if (mask[v * width + u] == 0) return true;
    }
  }
  return false;
}

}  // namespace

Image ToPinholeGrey(const RawFrame& frame, const Optics& optics, int& brightest) {
  std::vector<int> values;
  for (int v = 0; v < frame.height; ++v) {
    for (int u = 0; u < frame.width; ++u) values.push_back(ValueAt(frame, u, v));
  }
  if (frame.layout == PixelLayout::kMono16) {
    brightest = std::max({brightest, std::ranges::max(values), 255});
    for (int& value : values) value >>= static_cast<int>(std::bit_width(static_cast<unsigned>(brightest))) - 8;
  }
  Image image{frame.width, frame.height, std::vector<std::uint8_t>(values.size())};
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (!optics.mask.empty() && optics.mask[i] == 0) continue;
    double grey = values[i];
    if (!optics.sources.empty()) {
      const int* at = &values[optics.sources[i].index];
      const double across = optics.sources[i].across / 256.0;
      grey = std::lerp(std::lerp<double, double, double>(at[0], at[1], across),
                       std::lerp<double, double, double>(at[frame.width], at[frame.width + 1], across),
                       optics.sources[i].down / 256.0);
    }
    image.pixels[i] = static_cast<std::uint8_t>(std::lround(grey));
  }
  return image;
}

int MedianGrey(const Image& image) {
  std::vector<int> sample;
  for (std::size_t i = 0; i < image.pixels.size(); i += MedianStep(image.width * image.height)) {
    if (image.pixels[i] != 0) sample.push_back(image.pixels[i]);
  }
  std::ranges::sort(sample);
  return sample.empty() ? 0 : sample[(sample.size() - 1) / 2];
}

// Of equally steep pixels in a cell, the lowest wins, and then the leftmost.
std::vector<Candidate> PickCandidates(const Image& image, std::span<const std::uint8_t> mask, int count) {
  const int right = image.width - kKeyPixelMarginPx;
  const int bottom = image.height - kKeyPixelMarginPx;
  const double area = static_cast<double>(right - kKeyPixelMarginPx) * (bottom - kKeyPixelMarginPx);
  const int cell = std::clamp(static_cast<int>(std::lround(std::sqrt(area / (1.5 * count)))), 3, 64);
  std::vector<Candidate> candidates;
  for (int top = kKeyPixelMarginPx; top < bottom; top += cell) {
    for (int left = kKeyPixelMarginPx; left < right; left += cell) {
      Candidate best;
      for (int v = top; v < std::min(top + cell, bottom); ++v) {
        for (int u = left; u < std::min(left + cell, right); ++u) {
          if (image.At(u, v) == 0 || image.At(u, v) == 255) continue;
          const int strength =
              std::abs(image.At(u + 1, v) - image.At(u - 1, v)) + std::abs(image.At(u, v + 1) - image.At(u, v - 1));
          if (std::tie(strength, v) > std::tie(best.strength, best.v_px)) best = {u, v, strength};
        }
      }
      if (best.strength >= 12 && !IsNearMask(best, mask, image.width)) candidates.push_back(best);
    }
  }
  std::ranges::stable_sort(candidates, std::greater<>(), &Candidate::strength);
  candidates.resize(std::min<std::size_t>(candidates.size(), count));
  return candidates;
}

}  // namespace ila::kernels::reference
