// The frame's pyramid and the keyframe's pixels, on the device.
#pragma once

#include <array>
#include <optional>

#include "kernels/backend.h"
#include "kernels/bodies/tables.h"
#include "kernels/cuda/stream.cuh"

namespace ila::kernels::cuda {

// The normal equations are summed in slices of this many pixels, and the pixels' table is padded to whole slices.
inline constexpr int kSlicePixels = 512;

class Pixels {
 public:
  explicit Pixels(Stream& stream) : stream_(stream) {}

  void LoadFrame(const GreyView& frame);
  void AdoptKeyframe(const Keyframe& keyframe);
  // These two leave each pixel's weighted row in table().
  void Align(const AlignmentStep& step);
  void Score(const PixelScoring& scoring);

  void Override(std::span<const Choice> choices);
  absl::Status Read(PixelReport& report);

  [[nodiscard]] int count() const { return count_; }
  [[nodiscard]] Table table() const { return {table_.get(), stride_}; }
  [[nodiscard]] Table landmarks() const { return {landmarks_.get(), stride_}; }

 private:
  [[nodiscard]] LevelView View(int level) const { return {levels_[level], lens_, level}; }

  Stream& stream_;
  Upload<std::uint8_t> frame_upload_;
  Buffer<std::uint8_t> pyramid_;
  std::array<GreyView, kMaxLevels> levels_{};
  int level_count_ = 0;

  Upload<float> pixels_upload_;
  Buffer<float> table_;
  Buffer<float> landmarks_;
  Buffer<float> report_;
  Download<float> report_download_;
  Pinhole lens_;
  int count_ = 0;
  int stride_ = 0;
  int history_length_ = 0;
  std::optional<ScoreArguments> scoring_;
};

}  // namespace ila::kernels::cuda
