// Plain data for the steps that work on images: loading frames, aligning them, and making keyframes.
#pragma once

#include "kernels/types.h"

namespace ila::kernels {

enum class PixelLayout : std::uint8_t { kMono8 = 1, kMono16, kRgb8, kBgr8 };

// A frame as the camera gives it.
struct RawFrame {
  const std::uint8_t* bytes = nullptr;
  int width = 0;
  int height = 0;
  std::ptrdiff_t row_bytes = 0;
  PixelLayout layout = PixelLayout::kMono8;

  [[nodiscard]] constexpr std::size_t size_bytes() const { return static_cast<std::size_t>(row_bytes) * height; }
};

constexpr RawFrame AsRaw(const GreyView& image) { return {image.pixels, image.width, image.height, image.width}; }

// Where a rectified pixel comes from: the first of four, and the way to the others in 256ths.
struct SourcePixel {
  std::int32_t index = -1;  // Negative if it is hidden.
  std::uint8_t across = 0;
  std::uint8_t down = 0;
};

// A frame's median grey level is that of every this-many-th pixel, without those that are zero.
constexpr int MedianStep(int pixels) { return pixels < 500'000 ? 61 : (pixels / 8000) | 1; }

// A coarse-to-fine alignment of the frame with the keyframe, with the Cauchy weight 1 / (v + e^2 / robust_sigmas^2).
struct AlignmentProblem {
  Warp start;
  PixelNoise noise;
  int levels = 1;
  bool follows_median = false;  // A jump of the median grey level is taken for a change of exposure.
  double robust_sigmas = 1.5;
  int most_steps = 1000;
};

struct Alignment {
  Warp start;  // With the change of exposure.
  Warp warp;
  NormalSums sums{};  // The last step's.
  int steps = 0;
  int median_grey = 0;
};

// Key pixels keep this far from the border, which leaves room for the patches that match them.
inline constexpr int kKeyPixelMarginPx = 10;
// Many candidates find no match, so there are this many for two key pixels.
inline constexpr int kCandidatesForTwo = 3;

struct Candidate {
  int u_px = 0;
  int v_px = 0;
  int strength = 0;  // |central difference across| + |central difference down|

  bool operator==(const Candidate&) const = default;
};

// What the candidates are looked for in. The current frame's grey levels are about gain * its own + offset.
struct EarlierFrame {
  bool is_keyframe = false;  // Otherwise it is the frame before the current one.
  double gain = 1;
  double offset_grey = 0;
};

struct Rigid {
  std::array<double, 9> rotation{1, 0, 0, 0, 1, 0, 0, 0, 1};  // Row-major.
  std::array<double, 3> translation_m{};
};

struct DepthProblem {
  Pinhole lens;
  Rigid earlier_from_current;  // Its baseline is not zero.
  int most_candidates = 0;
  int most_matches = 0;
};

struct Depths {
  Rigid earlier_from_current;  // Refined, at the same baseline.
  int candidates = 0;          // That were picked.
  int matches = 0;
  int pixels = 0;  // Matches whose depth is good enough.
  float median_inverse_depth_per_m = 0;
};

// A keyframe of the back end's own pixels.
struct OwnKeyframe {
  Pinhole lens;
  int history_length = 0;
  int count = 0;  // Depths::pixels; or with a guess, how many of the candidates.
  // If it is not zero, they all get it, with half of it for a sigma.
  float guessed_inverse_depth_per_m = 0;
};

}  // namespace ila::kernels
