#include "kernels/choice/built_in_epoch.h"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <limits>

#include "kernels/reference/reference_backend.h"
#include "kernels/status.h"

namespace ila::kernels {
namespace {

constexpr int kWidth = 320;
constexpr int kHeight = 240;
constexpr Pinhole kLens{250, 250, 160, 120};
constexpr float kInverseDepthPerM = 0.1F;
constexpr double kShiftPx = 2.3;
constexpr double kTolerance = 0.01;

// A wall that has slid sideways, with something else in front of its left edge.
std::vector<std::uint8_t> Paint(double shift_px) {
  std::vector<std::uint8_t> image;
  for (int v = 0; v < kHeight; ++v) {
    for (int u = 0; u < kWidth; ++u) {
      const double x = u - (u < kWidth / 6 ? 9 : 1) * shift_px;
      image.push_back(
          static_cast<std::uint8_t>(128 + 60 * std::sin(0.21 * x + 0.08 * v) + 50 * std::sin(0.05 * x - 0.26 * v)));
    }
  }
  return image;
}

struct Epoch {
  explicit Epoch(int count) {
    for (int i = 0; i < count; ++i) {
      pixels.push_back({static_cast<float>(8 + (kWidth - 16.0) * i / count),
                        static_cast<float>(8 + (kHeight - 16) * std::fmod(0.618034 * i, 1)), kInverseDepthPerM, 1e-3F,
                        2e-3F});
    }
    scoring.warp.camera_from_keyframe_translation_m = {(kShiftPx + 0.1) / kLens.fx_px / kInverseDepthPerM, 0, 0};
    for (int n = 0; n < kPoseAxes; ++n) scoring.box_row_from_camera_row[n * kPoseAxes + n] = n < 3 ? 1 : 0.1;
    box.floor_m.fill(1e-3);
    box.weight.fill(1);
    box.minimum = {2, count / 4};
  }

  absl::Status Load(Backend& backend) const {
    ILA_RETURN_IF_ERROR(backend.LoadFrame(AsRaw({keyframe.data(), kWidth, kHeight})));
    return backend.AdoptKeyframe({kLens, pixels, 4});
  }

  absl::Status Run(Backend& backend) {
    ILA_RETURN_IF_ERROR(backend.LoadFrame(AsRaw({frame.data(), kWidth, kHeight})));
    ILA_RETURN_IF_ERROR(backend.Align({scoring.warp, scoring.noise, 2}, alignment));
    ILA_RETURN_IF_ERROR(backend.ScorePixels(scoring));
    ILA_RETURN_IF_ERROR(backend.Select({box, satellites, {}, true}, selection));
    ILA_RETURN_IF_ERROR(backend.FitRegions(fit));
    // About every second frame becomes a keyframe.
    const int matches = static_cast<int>(pixels.size()) / 2;
    ILA_RETURN_IF_ERROR(backend.PickCandidates(kCandidatesForTwo * matches / 2));
    ILA_RETURN_IF_ERROR(backend.MatchAgainst({.is_keyframe = true}));
    const Rigid keyframe_from_frame{.translation_m = {-scoring.warp.camera_from_keyframe_translation_m[0], 0, 0}};
    return backend.EstimateDepths({kLens, keyframe_from_frame, 2 * matches, matches}, depths);
  }

  std::vector<std::uint8_t> keyframe = Paint(0);
  std::vector<std::uint8_t> frame = Paint(kShiftPx);
  std::vector<KeyPixel> pixels;
  std::vector<Axes> satellites = {
      {0.02, 0.01, 0.01, 0, 0, 0, 0.02}, {0.01, 0.03, 0.01, 0, 0, 0, 0.02}, {2, 1, 1, 0, 0, 0, 2}};
  PixelScoring scoring{.noise = {1, 3, 0.3}, .rule = {4.5, 20, 12, 1, true}};
  BoxProblem box{.keep_weight = 0.75, .relative_gap = 2e-5, .max_sweeps = 300};
  Alignment alignment;
  Depths depths;
  Selection selection;
  RegionFit fit;
};

// The least of a few runs, after one that allocates.
absl::StatusOr<double> FrameTimeS(Backend& backend, int count) {
  Epoch epoch(count);
  ILA_RETURN_IF_ERROR(epoch.Load(backend));
  double least_s = HUGE_VAL;
  for (int run = 0; run < 3; ++run) {
    const auto start = std::chrono::steady_clock::now();
    ILA_RETURN_IF_ERROR(epoch.Run(backend));
    least_s = std::min(least_s, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  }
  return least_s;
}

}  // namespace

absl::Status CheckAgainstReference(Backend& backend) {
  constexpr int kPixels = 2000;
  Epoch got(kPixels);
  Epoch wanted = got;
  const auto reference = MakeReferenceBackend();
  for (const auto& [epoch, runner] : {std::pair{&got, &backend}, std::pair{&wanted, reference.get()}}) {
    ILA_RETURN_IF_ERROR(epoch->Load(*runner));
    ILA_RETURN_IF_ERROR(epoch->Run(*runner));
  }
  absl::Status status;
  const auto compare = [&](const std::string& what, double ours, double theirs, double size) {
    if (std::abs(ours - theirs) <= kTolerance * size) return;
    status.Update(absl::InternalError("in the built-in epoch, " + what + " is " + std::to_string(ours) +
                                      ", but the reference's is " + std::to_string(theirs)));
  };
  for (int n = 0; n < kRowLength * kRowLength; n += kRowLength + 1) {
    compare("an alignment sum", got.alignment.sums[n], wanted.alignment.sums[n], wanted.alignment.sums[n]);
    compare("a region sum", got.fit.total[n], wanted.fit.total[n], 5 * wanted.fit.total[n]);
  }
  compare("the count of depths", got.depths.pixels, wanted.depths.pixels, 3 * wanted.depths.pixels);
  compare("the median depth", got.depths.median_inverse_depth_per_m, wanted.depths.median_inverse_depth_per_m,
          5 * kInverseDepthPerM);
  const Selection& ours = got.selection;
  const Selection& theirs = wanted.selection;
  compare("the count of faulty pixels", ours.pixels_faulty, theirs.pixels_faulty, theirs.pixels_faulty);
  compare("the count of selected pixels", ours.pixels_selected, theirs.pixels_selected, theirs.pixels_selected);
  compare("the objective", ours.relaxed.objective, theirs.relaxed.objective, theirs.relaxed.objective);
  compare("the bound", ours.rounded_box_m[0], theirs.rounded_box_m[0], 10 * theirs.rounded_box_m[0]);
  for (int subset = 0; subset < kSubsets; ++subset) {
    compare("a region's step", got.fit.step[subset][0], wanted.fit.step[subset][0],
            20 * std::abs(wanted.fit.step[0][0]));
  }
  return status;
}

absl::StatusOr<int> MeasureCrossover(Backend& device, Backend& host) {
  constexpr std::array kSizes = {1000, 30'000};
  std::array<double, 2> saved_s{};
  for (std::size_t k = 0; k < kSizes.size(); ++k) {
    const absl::StatusOr<double> device_s = FrameTimeS(device, kSizes[k]);
    ILA_RETURN_IF_ERROR(device_s.status());
    saved_s[k] = FrameTimeS(host, kSizes[k]).value_or(0) - *device_s;
  }
  constexpr int kNever = std::numeric_limits<int>::max();
  const double saved_s_each = (saved_s[1] - saved_s[0]) / (kSizes[1] - kSizes[0]);
  if (saved_s_each <= 0) return saved_s[1] > 0 ? 1 : kNever;
  return static_cast<int>(std::clamp<double>(kSizes[0] - saved_s[0] / saved_s_each, 1, kNever));
}

}  // namespace ila::kernels
