// The pyramids of the current frame, the one before it and the keyframe, in host memory.
#pragma once

#include <vector>

#include "kernels/backend.h"
#include "kernels/bodies/image.h"
#include "kernels/cpu/vision_steps.h"

namespace ila::kernels {

class HostFrames {
 public:
  explicit HostFrames(const VisionSteps& steps) : steps_(steps) {}

  void SetOptics(Optics optics) { optics_ = std::move(optics); }
  void Load(const RawFrame& frame);
  void KeepAsKeyframe() { slots_.keyframe = slots_.current; }

  [[nodiscard]] GreyView Current(int level) const { return View(slots_.current, level); }
  [[nodiscard]] GreyView Earlier(bool is_keyframe, int level) const {
    return View(is_keyframe ? slots_.keyframe : slots_.previous, level);
  }
  // Its pixels are null if there is none.
  [[nodiscard]] GreyView Mask() const {
    return {optics_.mask.empty() ? nullptr : optics_.mask.data(), width_, height_};
  }
  [[nodiscard]] int levels() const { return PyramidLevels(width_, height_); }
  [[nodiscard]] int median_grey() const { return medians_[slots_.current]; }
  [[nodiscard]] int last_median_grey() const { return medians_[slots_.previous]; }

 private:
  [[nodiscard]] GreyView View(int slot, int level) const {
    return {pyramids_[slot].data() + LevelOffset(width_, height_, level), width_ >> level, height_ >> level};
  }

  const VisionSteps& steps_;
  Optics optics_;
  std::array<std::vector<std::uint8_t>, FrameSlots::kCount> pyramids_;
  std::array<int, FrameSlots::kCount> medians_{};
  FrameSlots slots_;
  std::vector<std::uint8_t> distorted_;
  unsigned seen_bits_ = 0;
  int width_ = 0;
  int height_ = 0;
};

}  // namespace ila::kernels
