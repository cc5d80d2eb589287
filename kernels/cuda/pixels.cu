#include <algorithm>

#include "kernels/bodies/host_landmarks.h"
#include "kernels/cuda/lanes.cuh"
#include "kernels/cuda/pixels.cuh"

namespace ila::kernels::cuda {
namespace {

enum ReportColumn : std::uint8_t {
  kStateColumn,
  kScoreColumn,
  kWeightColumn,
  kSelectedColumn,
  kUColumn,
  kVColumn,
  kReportColumns
};

// A thread is a pixel of the smaller level.
__global__ void HalveKernel(GreyView from, std::uint8_t* to) {
  const int index = ThreadIndex();
  const int width = from.width / 2;
  if (index >= width * (from.height / 2)) return;
  const std::uint8_t* upper = from.pixels + 2 * (std::ptrdiff_t{index / width} * from.width + index % width);
  const std::uint8_t* lower = upper + from.width;
  to[index] = static_cast<std::uint8_t>((upper[0] + upper[1] + lower[0] + lower[1] + 2) >> 2);
}

// In the kernels below, a thread is a key pixel.

// The padding's rows are zero for good, so that whole slices can be summed.
__global__ void ClearKernel(Table pixels, int history_length) {
  const int index = ThreadIndex();
  if (index >= pixels.stride) return;
  for (int n = 0; n < kRowLength; ++n) *pixels.At(pixel_column::kRow + n, index) = 0;
  for (int age = 0; age < history_length; ++age) *pixels.At(pixel_column::kHistory + age, index) = -1;
}

__global__ void SampleKernel(LevelView view, Table pixels, int count) {
  if (ThreadIndex() < count) SampleKeyPixel(view, pixels, ThreadIndex());
}

__global__ void AlignKernel(WarpArguments warp, float inverse_robust_sigmas2, Table pixels, int count) {
  if (ThreadIndex() < count)
    AlignPixel(LinearizePixel(warp, pixels, ThreadIndex()), inverse_robust_sigmas2, pixels, ThreadIndex());
}

__global__ void ScoreKernel(ScoreArguments scoring, Table pixels, Table landmarks, int count) {
  const int index = ThreadIndex();
  if (index >= count) return;
  const Linearized pixel = LinearizePixel(scoring.warp, pixels, index);
  const Measured measured = MeasurePixel(scoring, pixel);
  const Real score = JudgePixel(scoring, pixel, measured, pixels, index);
  EnclosePixel(scoring, pixel, measured, score, ScaleOf(scoring, score), pixels, landmarks, index);
}

__global__ void ReportKernel(WarpArguments warp, Table pixels, Table landmarks, Table report) {
  const int index = ThreadIndex();
  if (index >= report.stride) return;
  const Projected at = ProjectPixel(warp, pixels, index);
  *report.At(kStateColumn, index) = *pixels.At(pixel_column::kState, index);
  *report.At(kScoreColumn, index) = *pixels.At(pixel_column::kScore, index);
  *report.At(kWeightColumn, index) = *landmarks.At(landmark_column::kWeight, index);
  *report.At(kSelectedColumn, index) = *landmarks.At(landmark_column::kSelected, index);
  *report.At(kUColumn, index) = at.u;
  *report.At(kVColumn, index) = at.v;
}

}  // namespace

void Pixels::LoadFrame(const GreyView& frame) {
  const std::size_t size = static_cast<std::size_t>(frame.width) * frame.height;
  level_count_ = PyramidLevels(frame.width, frame.height);
  std::size_t total = 0;
  for (int level = 0; level < level_count_; ++level)
    total += static_cast<std::size_t>(frame.width >> level) * (frame.height >> level);
  std::uint8_t* level_pixels = pyramid_.Reserve(total, stream_);
  std::uint8_t* staged = frame_upload_.Stage(size, stream_);
  if (!stream_.ok()) return;
  std::copy_n(frame.pixels, size, staged);
  frame_upload_.Send(level_pixels, stream_);

  for (int level = 0; level < level_count_; ++level) {
    levels_[level] = {level_pixels, frame.width >> level, frame.height >> level};
    const int level_size = levels_[level].width * levels_[level].height;
    if (level > 0) stream_.LaunchOver(level_size, HalveKernel, levels_[level - 1], level_pixels);
    level_pixels += level_size;
  }
}

void Pixels::AdoptKeyframe(const Keyframe& keyframe) {
  lens_ = keyframe.lens;
  count_ = static_cast<int>(keyframe.pixels.size());
  stride_ = std::max(1, DivideUp(count_, kSlicePixels)) * kSlicePixels;
  history_length_ = keyframe.history_length;
  const std::size_t stride = stride_;
  table_.Reserve((pixel_column::kHistory + history_length_) * stride, stream_);
  landmarks_.Reserve(landmark_column::kCount * stride, stream_);
  float* staged = pixels_upload_.Stage(pixel_column::kGrey * stride, stream_);
  if (!stream_.ok()) return;
  WriteKeyPixels(keyframe, {staged, stride_});
  pixels_upload_.Send(table_.get(), stream_);
  stream_.LaunchOver(stride_, ClearKernel, table(), history_length_);
  for (int level = 0; level < level_count_; ++level)
    stream_.LaunchOver(count_, SampleKernel, View(level), table(), count_);
}

void Pixels::Align(const AlignmentStep& step) {
  stream_.LaunchOver(count_, AlignKernel, WarpArguments(View(step.level), step.warp, step.noise),
                     static_cast<float>(1 / (step.robust_sigmas * step.robust_sigmas)), table(), count_);
}

void Pixels::Score(const PixelScoring& scoring) {
  stream_.LaunchOver(count_, ScoreKernel, scoring_.emplace(View(0), scoring, history_length_), table(), landmarks(),
                     count_);
}

void Pixels::Override(std::span<const Choice> choices) {
  float* staged = pixels_upload_.Stage(2 * static_cast<std::size_t>(stride_), stream_);
  if (!stream_.ok()) return;
  WriteChoices(choices, staged, staged + stride_);
  pixels_upload_.Send(landmarks().At(landmark_column::kWeight, 0), stream_);
}

absl::Status Pixels::Read(PixelReport& report) {
  if (!scoring_) return absl::FailedPreconditionError("no pixels have been scored");
  const std::size_t count = count_;
  const Table on_device{report_.Reserve(kReportColumns * count, stream_), count_};
  stream_.LaunchOver(count_, ReportKernel, scoring_->warp, table(), landmarks(), on_device);
  const float* fetched = report_download_.Fetch(on_device.data, kReportColumns * count, stream_);
  if (!stream_.Synchronize().ok()) return stream_.status();
  const auto column = [&](int which) { return fetched + which * count; };
  ReadStates(column(kStateColumn), count, report.state);
  ReadChoices(column(kWeightColumn), column(kSelectedColumn), count, report.choice);
  report.score.assign(column(kScoreColumn), column(kScoreColumn) + count);
  report.u_px.assign(column(kUColumn), column(kUColumn) + count);
  report.v_px.assign(column(kVColumn), column(kVColumn) + count);
  return absl::OkStatus();
}

}  // namespace ila::kernels::cuda
