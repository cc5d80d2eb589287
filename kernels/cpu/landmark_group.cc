#include "kernels/cpu/landmark_group.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <functional>

#include "kernels/bodies/host_landmarks.h"

namespace ila::kernels {
namespace {

void Enclose(const Axes& reach_m, Axes& box_m) {
  for (int n = 0; n < kAxes; ++n) box_m[n] = std::max(box_m[n], reach_m[n]);
}

}  // namespace

const Table& LandmarkGroup::Reserve(int pixels) {
  landmarks_.Reserve(landmark_column::kCount, pixels);
  return landmarks_.table();
}

void LandmarkGroup::Compose(int pixels, std::span<const Axes> reaches_m) {
  const int first = PaddedToLanes(pixels);
  const int end = first + static_cast<int>(reaches_m.size());
  length_ = PaddedToLanes(end);
  const Table& table = Reserve(length_);
  WriteReaches(reaches_m, table, first);
  for (int n = 0; n < kAxes; ++n) std::fill(table.At(n, end), table.At(n, length_), HUGE_VALF);
  open_.Reserve(kAxes, length_);
  partials_.resize(ChunkCount(length_));
  candidates_.reserve(length_);
}

GroupSurvey LandmarkGroup::Survey(const Axes& floor_m) {
  const FloatAxes reciprocal_floor = Reciprocal(floor_m);
  workers_.ForChunks(length_, [&](int chunk, Span span) {
    partials_[chunk].survey = steps_.survey(landmarks_.table(), reciprocal_floor, span, open_.table());
  });
  GroupSurvey survey{};
  for (const Partial& partial : partials_) {
    survey.eligible += partial.survey.eligible;
    survey.settled += partial.survey.settled;
    Enclose(partial.survey.largest_reach_m, survey.largest_reach_m);
  }
  eligible_ = survey.eligible;
  open_count_ = survey.eligible - survey.settled;
  return survey;
}

GroupSums LandmarkGroup::Sweep(const BoxSolver& solver) {
  GroupSums sums{};
  if (open_count_ == 0) return sums;
  const FloatAxes reciprocal_box = Reciprocal(solver.query_m());
  const auto growth = static_cast<float>(solver.stretch() - 1);
  workers_.Run(ChunkCount(length_), open_count_, [&](int chunk) {
    Partial& partial = partials_[chunk];
    const int begin = chunk * kChunkLength;
    const Span open{begin, begin + partial.survey.eligible - partial.survey.settled};
    LiveAxes live{};
    for (int n = 0; n < kAxes; ++n) {
      const bool needed =
          partial.survey.largest_reach_m[n] > solver.query_m()[n] || (n + 1 == kAxes && live.count == 0);
      live.axes[live.count] = n;
      live.reciprocal_box[live.count] = reciprocal_box[n];
      live.count += needed ? 1 : 0;
    }
    partial.sums = steps_.sweep(open_.table(), live, growth, open);
  });
  for (const Partial& partial : partials_) {
    sums.saturated += partial.sums.saturated;
    sums.stretch_gain += partial.sums.stretch_gain;
    for (int n = 0; n < kAxes; ++n) sums.share[n] += partial.sums.share[n];
  }
  return sums;
}

Rounding LandmarkGroup::Round(const Axes& box_m, double keep_weight, int minimum) {
  const FloatAxes reciprocal_box = Reciprocal(box_m);
  workers_.ForChunks(length_, [&](int chunk, Span span) {
    partials_[chunk].rounding = steps_.round(landmarks_.table(), reciprocal_box, static_cast<float>(keep_weight), span);
  });
  Rounding rounding{};
  for (const Partial& partial : partials_) {
    rounding.selected += partial.rounding.selected;
    Enclose(partial.rounding.box_m, rounding.box_m);
  }
  const int missing = std::min(minimum, eligible_) - rounding.selected;
  if (missing > 0) TopUp(missing, rounding);
  return rounding;
}

void LandmarkGroup::TopUp(int missing, Rounding& rounding) {
  // A key holds the weight's bits above the index's complement, so keys sort by weight and then by index.
  const Table& table = landmarks_.table();
  const float* weights = table.At(landmark_column::kWeight, 0);
  const float* reach = table.At(landmark_column::kReach, 0);
  float* selected = table.At(landmark_column::kSelected, 0);
  candidates_.resize(length_);
  std::size_t count = 0;
  for (int i = 0; i < length_; ++i) {
    candidates_[count] = std::uint64_t{std::bit_cast<std::uint32_t>(weights[i])} << 32 | ~static_cast<std::uint32_t>(i);
    count += static_cast<std::size_t>(selected[i] == 0) & static_cast<std::size_t>(reach[i] < HUGE_VALF);
  }
  candidates_.resize(count);
  std::nth_element(candidates_.begin(), candidates_.begin() + missing - 1, candidates_.end(), std::greater<>());
  for (int k = 0; k < missing; ++k) {
    const int i = static_cast<int>(~static_cast<std::uint32_t>(candidates_[k]));
    selected[i] = 1;
    for (int n = 0; n < kAxes; ++n) rounding.box_m[n] = std::max<double>(rounding.box_m[n], *table.At(n, i));
  }
  rounding.selected += missing;
}

void LandmarkGroup::ReadChoices(int first, std::size_t count, std::vector<Choice>& choices) const {
  kernels::ReadChoices(landmarks_.table().At(landmark_column::kWeight, first), selected() + first, count, choices);
}

}  // namespace ila::kernels
