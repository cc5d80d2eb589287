// The reference's images and photometric measurement.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <optional>
#include <vector>

#include "kernels/types.h"

namespace ila::kernels::reference {

struct Image {
  int width = 0;
  int height = 0;
  std::vector<std::uint8_t> pixels;

  [[nodiscard]] int At(int u, int v) const { return pixels[static_cast<std::size_t>(v) * width + u]; }
};

std::vector<Image> BuildPyramid(const GreyView& frame);

// The bilinear value, or nothing within a pixel of the border, where there is no central difference.
std::optional<double> Interpolate(const Image& image, const Eigen::Vector2d& at_px);

Eigen::Vector2d Project(const Pinhole& lens, const Eigen::Vector3d& point);

struct Point {
  KeyPixel key;
  Eigen::Vector3d keyframe_ray;
  std::array<std::optional<double>, kMaxLevels> keyframe_grey;
};

using Row = Eigen::Vector<double, kRowLength>;

struct Measurement {
  PixelState state = PixelState::kOutOfView;  // Never kFaulty. The rest is set from kFlat up.
  Eigen::Vector2d at_px = Eigen::Vector2d::Zero();
  Row row = Row::Zero();
  double by_inverse_depth = 0;
  double half_width = 0;
  double variance = 0;
};

// `image` and `lens` are those of `level`.
Measurement Measure(const Point& point, const Image& image, const Pinhole& lens, int level, const Warp& warp,
                    const PixelNoise& noise);

}  // namespace ila::kernels::reference
