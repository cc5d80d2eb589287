#include "kernels/cpu/frames.h"

namespace ila::kernels {

void HostFrames::Load(const RawFrame& frame) {
  width_ = frame.width;
  height_ = frame.height;
  const int size = width_ * height_;
  const int levels = StoredLevels(width_, height_);
  slots_.Advance();
  pyramids_[slots_.current].resize(LevelOffset(width_, height_, levels));
  std::uint8_t* pixels = pyramids_[slots_.current].data();
  if (optics_.sources.empty()) {
    steps_.convert(frame, seen_bits_, pixels);
    if (!optics_.mask.empty()) steps_.hide(Mask(), pixels);
  } else {
    distorted_.resize(size);
    steps_.convert(frame, seen_bits_, distorted_.data());
    steps_.rectify({distorted_.data(), width_, height_}, optics_.sources.data(), pixels);
  }
  for (int level = 1; level < levels; ++level)
    steps_.halve(Current(level - 1), pixels + LevelOffset(width_, height_, level));

  std::array<int, 256> histogram{};
  int samples = 0;
  for (int i = 0; i < size; i += MedianStep(size), ++samples) ++histogram[pixels[i]];
  medians_[slots_.current] = MedianOf(histogram, samples);
}

}  // namespace ila::kernels
