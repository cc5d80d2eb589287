#include "host/vision/patch_matching.h"

#include <Eigen/LU>
#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>

namespace ila {
namespace {

using Eigen::Vector2f;

constexpr int kSide = 8;  // Of a patch, whose own pixel is at (kSide / 2, kSide / 2).
constexpr int kArea = kSide * kSide;
using Bytes = std::array<std::uint8_t, kArea>;
using Patch = Eigen::Array<float, kSide, kSide, Eigen::RowMajor>;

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

Bytes CopyBytes(const GreyImage& image, int left, int top) {
  Bytes bytes;
  for (std::ptrdiff_t row = 0; row < kSide; ++row)
    std::memcpy(&bytes[row * kSide], image.At(left, top) + row * image.width, kSide);
  return bytes;
}

int AbsoluteDifference(const Bytes& a, const Bytes& b) {
  int sum = 0;
  for (int i = 0; i < kArea; ++i) sum += std::abs(a[i] - b[i]);
  return sum;
}

Patch CopyPatch(const GreyImage& image, int left, int top) {
  const Bytes bytes = CopyBytes(image, left, top);
  Patch patch;
  std::copy(bytes.begin(), bytes.end(), patch.data());
  return patch;
}

int Nearest(float value) { return static_cast<int>(std::floor(value + 0.5F)); }

}  // namespace

void PatchMatcher::SetImages(const GreyImage& keyframe, const GreyImage& earlier, double gain, double offset_grey) {
  keyframe_ = &keyframe;
  earlier_ = &earlier;
  gain_ = static_cast<float>(gain);
  Halve(keyframe, half_keyframe_);
  Halve(earlier, half_earlier_);
  std::array<std::uint8_t, 256> brightened{};
  for (int grey = 0; grey < 256; ++grey) {
    brightened[grey] = static_cast<std::uint8_t>(std::lround(std::clamp(gain * grey + offset_grey, 0.0, 255.0)));
  }
  for (std::uint8_t& grey : half_earlier_.pixels) grey = brightened[grey];
}

std::optional<Match> PatchMatcher::Find(int u_px, int v_px, const Vector2f& from_px, const Vector2f& direction,
                                        float length_px) const {
  const std::optional<Vector2f> near_px = Search(u_px, v_px, from_px, direction, length_px);
  return near_px ? Refine(u_px, v_px, *near_px) : std::nullopt;
}

std::optional<Vector2f> PatchMatcher::Search(int u_px, int v_px, const Vector2f& from_px, const Vector2f& direction,
                                             float length_px) const {
  const Bytes wanted = CopyBytes(half_keyframe_, u_px / 2 - kSide / 2, v_px / 2 - kSide / 2);
  const Vector2f parity(static_cast<float>(u_px % 2), static_cast<float>(v_px % 2));
  const Vector2f start = (from_px - parity) / 2;
  const Vector2f stride = direction / direction.lpNorm<Eigen::Infinity>();
  const int steps = std::min(kMostSteps, static_cast<int>(length_px / 2 / stride.norm()) + 2);
  const auto place = [&](int step) -> Eigen::Vector2i {
    const Vector2f at = start + static_cast<float>(step) * stride;
    return {Nearest(at.x()), Nearest(at.y())};
  };

  constexpr int kOutside = 256 * kArea;
  std::array<int, kMostSteps> costs{};
  int best = 0;
  for (int step = 0; step < steps; ++step) {
    const Eigen::Vector2i corner = place(step).array() - kSide / 2;
    costs[step] = Holds(half_earlier_, corner.x(), corner.y(), kSide)
                      ? AbsoluteDifference(wanted, CopyBytes(half_earlier_, corner.x(), corner.y()))
                      : kOutside;
    if (costs[step] < costs[best]) best = step;
  }
  int rival = kOutside;
  for (int step = 0; step < steps; ++step) {
    if (std::abs(step - best) > kValleyHalfWidthSteps) rival = std::min(rival, costs[step]);
  }
  if (static_cast<float>(rival) < kUniqueness * static_cast<float>(costs[best])) return std::nullopt;
  return 2 * place(best).cast<float>() + parity;
}

// Inverse-compositional Lucas-Kanade, with a free offset of brightness.
std::optional<Match> PatchMatcher::Refine(int u_px, int v_px, Vector2f at_px) const {
  const int left = u_px - kSide / 2;
  const int top = v_px - kSide / 2;
  const auto centred = [](const Patch& patch) -> Patch { return patch - patch.mean(); };
  const Patch wanted = centred(CopyPatch(*keyframe_, left, top));
  const Patch across = centred((CopyPatch(*keyframe_, left + 1, top) - CopyPatch(*keyframe_, left - 1, top)) / 2);
  const Patch down = centred((CopyPatch(*keyframe_, left, top + 1) - CopyPatch(*keyframe_, left, top - 1)) / 2);
  const float mixed = (across * down).sum();
  const Eigen::Matrix2f hessian{{across.square().sum(), mixed}, {mixed, down.square().sum()}};
  const Eigen::Matrix2f inverse = (hessian + (kDamping * hessian.trace() + 1) * Eigen::Matrix2f::Identity()).inverse();

  const Vector2f start_px = at_px;
  Patch error;
  for (int pass = 0; pass < kMostRefinements; ++pass) {
    const Vector2f whole = at_px.array().floor();
    const Vector2f part = at_px - whole;
    const int u = static_cast<int>(whole.x()) - kSide / 2;
    const int v = static_cast<int>(whole.y()) - kSide / 2;
    if (!Holds(*earlier_, u, v, kSide + 1)) return std::nullopt;
    const auto row_pair = [&](int row) -> Patch {
      return (1 - part.x()) * CopyPatch(*earlier_, u, row) + part.x() * CopyPatch(*earlier_, u + 1, row);
    };
    error = gain_ * ((1 - part.y()) * row_pair(v) + part.y() * row_pair(v + 1)) - wanted;
    const Vector2f step = inverse * Vector2f((across * error).sum(), (down * error).sum());
    at_px -= step;
    if (!((at_px - start_px).norm() < kFarthestRefinementPx)) return std::nullopt;
    if (step.norm() < kSettledPx) break;
  }
  const float variance = centred(error).square().mean();
  if (variance > kLargestUnexplained * wanted.square().mean()) return std::nullopt;
  return Match{at_px, hessian * (kIndependentPixels / kArea / (variance + kLeastVarianceGrey2))};
}

}  // namespace ila
