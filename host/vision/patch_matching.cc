#include "host/vision/patch_matching.h"

#include <Eigen/LU>
#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>

#include "host/vision/patches.h"

namespace ila {
namespace {

using Eigen::Vector2f;

// A patch's own pixel is this far from its corner.
constexpr int kHalfSide = kPatchSide / 2;

constexpr int kMostSteps = 128;
// The best place must beat every other valley along the line by this factor.
constexpr float kUniqueness = 1.15F;
constexpr int kValleyHalfWidthSteps = 2;

constexpr int kMostRefinements = 5;
constexpr float kSettledPx = 0.05F;
constexpr float kFarthestRefinementPx = 3;
// Keeps a patch from sliding along an edge, as a share of the Hessian's trace.
constexpr float kDamping = 0.01F;
// A match may leave this share of the patch's variance unexplained.
constexpr float kLargestUnexplained = 0.3F;
constexpr float kLeastVarianceGrey2 = 4;
// About this many of a patch's pixels have independent errors.
constexpr float kIndependentPixels = 16;

bool Holds(const GreyImage& image, int left, int top, int side) {
  return left >= 0 && top >= 0 && left + side <= image.width && top + side <= image.height;
}

// Gives each pixel the one below it for a neighbour. Two rows of a patch are then sixteen bytes on end.
void PairRows(const GreyImage& image, GreyImage& paired) {
  paired.Resize(2 * image.width, image.height);
  const std::ptrdiff_t width = image.width;
  const std::ptrdiff_t count = width * (image.height - 1);
  const std::uint8_t* from = image.pixels.data();
  std::uint8_t* to = paired.pixels.data();
  for (std::ptrdiff_t i = 0; i < count; ++i) {
    to[2 * i] = from[i];
    to[2 * i + 1] = from[i + width];
  }
}

// The sum of absolute differences between two patches of paired rows. Compilers make each row one instruction.
int Difference(const std::uint8_t* a, const std::uint8_t* b, std::ptrdiff_t paired_width) {
  int sum = 0;
  for (int row = 0; row < kPatchSide; row += 2) {
#pragma GCC unroll 1
    for (int i = 0; i < 2 * kPatchSide; ++i) sum += std::abs(a[row * paired_width + i] - b[row * paired_width + i]);
  }
  return sum;
}

}  // namespace

void PatchMatcher::SetImages(const GreyImage& keyframe, const GreyImage& earlier, double gain, double offset_grey) {
  keyframe_ = &keyframe;
  earlier_ = &earlier;
  gain_ = static_cast<float>(gain);
  Halve(keyframe, half_);
  PairRows(half_, paired_keyframe_);
  Halve(earlier, half_);
  std::array<std::uint8_t, 256> brightened{};
  for (int grey = 0; grey < 256; ++grey) {
    brightened[grey] = static_cast<std::uint8_t>(std::lround(std::clamp(gain * grey + offset_grey, 0.0, 255.0)));
  }
  for (std::uint8_t& grey : half_.pixels) grey = brightened[grey];
  PairRows(half_, paired_earlier_);
}

std::optional<Match> PatchMatcher::Find(int u_px, int v_px, const Vector2f& from_px, const Vector2f& direction,
                                        float length_px) const {
  const std::optional<Vector2f> near_px = Search(u_px, v_px, from_px, direction, length_px);
  return near_px ? Refine(u_px, v_px, *near_px) : std::nullopt;
}

std::optional<Vector2f> PatchMatcher::Search(int u_px, int v_px, const Vector2f& from_px, const Vector2f& direction,
                                             float length_px) const {
  const std::uint8_t* wanted = paired_keyframe_.At(2 * (u_px / 2 - kHalfSide), v_px / 2 - kHalfSide);
  const Vector2f parity(static_cast<float>(u_px % 2), static_cast<float>(v_px % 2));
  const Vector2f start = (from_px - parity) / 2;
  const Vector2f stride = direction / direction.lpNorm<Eigen::Infinity>();
  const int steps = std::min(kMostSteps, static_cast<int>(length_px / 2 / stride.norm()) + 2);
  // In fixed point, where a shift rounds.
  constexpr int kFractionBits = 12;
  const Eigen::Vector2i first = ((start.array() + 0.5F - kHalfSide) * (1 << kFractionBits)).cast<int>();
  const Eigen::Vector2i each = (stride * (1 << kFractionBits)).cast<int>();
  const auto corner = [&](int step) {
    return Eigen::Vector2i((first.x() + step * each.x()) >> kFractionBits,
                           (first.y() + step * each.y()) >> kFractionBits);
  };

  // A key is the cost above the step's number.
  constexpr int kOutside = 256 * kPatchArea * kMostSteps;
  std::array<int, kMostSteps> keys;
  int best_key = kOutside;
  for (int step = 0; step < steps; ++step) {
    const Eigen::Vector2i at = corner(step);
    keys[step] =
        Holds(half_, at.x(), at.y(), kPatchSide)
            ? kMostSteps * Difference(wanted, paired_earlier_.At(2 * at.x(), at.y()), paired_earlier_.width) + step
            : kOutside;
    best_key = std::min(best_key, keys[step]);
  }
  const int best = best_key % kMostSteps;
  int rival_key = kOutside;
  for (int step = 0; step < steps; ++step)
    rival_key = std::min(rival_key, std::abs(step - best) > kValleyHalfWidthSteps ? keys[step] : kOutside);
  if (static_cast<float>(rival_key) < kUniqueness * static_cast<float>(best_key - best)) return std::nullopt;
  return 2 * (corner(best).array() + kHalfSide).cast<float>().matrix() + parity;
}

// Inverse-compositional Lucas-Kanade, with a free offset of brightness.
std::optional<Match> PatchMatcher::Refine(int u_px, int v_px, Vector2f at_px) const {
  PatchTemplate wanted;
  MakeTemplate(keyframe_->At(u_px - kHalfSide, v_px - kHalfSide), keyframe_->width, wanted);
  Eigen::Matrix2f hessian;
  hessian << wanted.across2, wanted.mixed, wanted.mixed, wanted.down2;
  const Eigen::Matrix2f inverse = (hessian + (kDamping * hessian.trace() + 1) * Eigen::Matrix2f::Identity()).inverse();

  const Vector2f start_px = at_px;
  PatchError error{};
  for (int pass = 0; pass < kMostRefinements; ++pass) {
    const Eigen::Vector2i whole = at_px.cast<int>();
    const Vector2f part = at_px - whole.cast<float>();
    if (!Holds(*earlier_, whole.x() - kHalfSide, whole.y() - kHalfSide, kPatchSide + 1)) return std::nullopt;
    error = ComparePatch(wanted, earlier_->At(whole.x() - kHalfSide, whole.y() - kHalfSide), earlier_->width, part.x(),
                         part.y(), gain_);
    const Vector2f step = inverse * Vector2f(error.across, error.down);
    at_px -= step;
    if (!((at_px - start_px).squaredNorm() < kFarthestRefinementPx * kFarthestRefinementPx)) return std::nullopt;
    if (step.squaredNorm() < kSettledPx * kSettledPx) break;
  }
  if (error.variance > kLargestUnexplained * wanted.grey2 / kPatchArea) return std::nullopt;
  return Match{at_px, hessian * (kIndependentPixels / kPatchArea / (error.variance + kLeastVarianceGrey2))};
}

}  // namespace ila
