// One epoch's landmarks on the device, numbered through: the pixels, the features, and then the satellites.
#pragma once

#include "kernels/cuda/lanes.cuh"

namespace ila::kernels::cuda {

struct Landmarks {
  Table pixels;
  Table others;  // Those that the host has scored.
  int pixel_count;
  int vision_count;
  int count;

  [[nodiscard]] __host__ __device__ int Begin(int group) const { return group == kVisionGroup ? 0 : vision_count; }
  [[nodiscard]] __host__ __device__ int End(int group) const { return group == kVisionGroup ? vision_count : count; }

  [[nodiscard]] __device__ float& At(int column, int index) const {
    return index < pixel_count ? *pixels.At(column, index) : *others.At(column, index - pixel_count);
  }

  [[nodiscard]] __device__ Reach ReachOf(int index) const {
    return index < pixel_count ? LoadReach(pixels, index) : LoadReach(others, index - pixel_count);
  }
};

}  // namespace ila::kernels::cuda
