#include "kernels/reference/photometric.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>

namespace ila::kernels::reference {
namespace {

double Bilinear(const Image& image, double u, double v) {
  const int left = static_cast<int>(u);
  const int top = static_cast<int>(v);
  const double a = u - left;
  const double b = v - top;
  return (1 - b) * ((1 - a) * image.At(left, top) + a * image.At(left + 1, top)) +
         b * ((1 - a) * image.At(left, top + 1) + a * image.At(left + 1, top + 1));
}

}  // namespace

std::vector<Image> BuildPyramid(const GreyView& frame) {
  std::vector<Image> pyramid;
  const std::size_t size = static_cast<std::size_t>(frame.width) * frame.height;
  pyramid.push_back({frame.width, frame.height, {frame.pixels, frame.pixels + size}});
  for (int level = 1; level < std::max(2, PyramidLevels(frame.width, frame.height)); ++level) {
    const Image& fine = pyramid.back();
    Image coarse{fine.width / 2, fine.height / 2, {}};
    for (int v = 0; v < 2 * coarse.height; v += 2) {
      for (int u = 0; u < 2 * coarse.width; u += 2) {
        coarse.pixels.push_back((fine.At(u, v) + fine.At(u + 1, v) + fine.At(u, v + 1) + fine.At(u + 1, v + 1) + 2) /
                                4);
      }
    }
    pyramid.push_back(std::move(coarse));
  }
  return pyramid;
}

std::optional<double> Interpolate(const Image& image, const Eigen::Vector2d& at_px) {
  const bool inside = at_px.x() >= 1 && at_px.y() >= 1 && at_px.x() < image.width - 2 && at_px.y() < image.height - 2;
  if (!inside) return std::nullopt;
  return Bilinear(image, at_px.x(), at_px.y());
}

Eigen::Vector2d Project(const Pinhole& lens, const Eigen::Vector3d& point) {
  return {lens.fx_px * point.x() / point.z() + lens.cx_px, lens.fy_px * point.y() / point.z() + lens.cy_px};
}

Measurement Measure(const Point& point, const Image& image, const Pinhole& lens, int level, const Warp& warp,
                    const PixelNoise& noise) {
  const Eigen::Map<const Eigen::Matrix<double, 3, 3, Eigen::RowMajor>> rotation(
      warp.camera_from_keyframe_rotation.data());
  const Eigen::Map<const Eigen::Vector3d> translation_m(warp.camera_from_keyframe_translation_m.data());
  const double inverse_depth = point.key.inverse_depth_per_m;
  const Eigen::Vector3d p = rotation * point.keyframe_ray + translation_m * inverse_depth;

  Measurement out;
  const std::optional<double>& key_grey = point.keyframe_grey[level];
  if (p.z() <= kNearestDepthShare || !key_grey) return out;
  out.at_px = Project(lens, p);
  const std::optional<double> grey = Interpolate(image, out.at_px);
  if (!grey) return out;
  out.state = PixelState::kClipped;
  if (std::min(*grey, *key_grey) <= kDarkestGrey || std::max(*grey, *key_grey) >= kBrightestGrey) return out;

  const double u = out.at_px.x();
  const double v = out.at_px.y();
  const Eigen::RowVector2d gradient((Bilinear(image, u + 1, v) - Bilinear(image, u - 1, v)) / 2,
                                    (Bilinear(image, u, v + 1) - Bilinear(image, u, v - 1)) / 2);
  out.state = gradient.norm() < kFlatGradient ? PixelState::kFlat : PixelState::kPassed;

  Eigen::Matrix<double, 2, 3> pixel_by_point;
  pixel_by_point << lens.fx_px, 0, -lens.fx_px * p.x() / p.z(), 0, lens.fy_px, -lens.fy_px * p.y() / p.z();
  const Eigen::Vector3d grey_by_point = (gradient * pixel_by_point / p.z()).transpose();

  // Moving the camera by (dt, dr) moves the point by -dt * inverse_depth - dr x p.
  out.row << -inverse_depth * grey_by_point, grey_by_point.cross(p), kMidGrey - *key_grey, -1,
      warp.gain * (*key_grey - kMidGrey) + kMidGrey + warp.offset_grey - *grey;
  out.by_inverse_depth = grey_by_point.dot(translation_m);
  out.half_width = noise.half_width_grey + std::abs(out.by_inverse_depth) * point.key.inverse_depth_half_width_per_m;
  out.variance = std::pow(noise.sigma_grey, 2) * (1 + std::pow(warp.gain, 2)) / 2 +
                 std::pow(noise.sigma_px, 2) * gradient.squaredNorm() +
                 std::pow(out.by_inverse_depth * point.key.inverse_depth_sigma_per_m, 2);
  return out;
}

}  // namespace ila::kernels::reference
