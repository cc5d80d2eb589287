#include "host/vision/rectifier.h"

#include <algorithm>
#include <cmath>

#include "host/vision/lens.h"

namespace ila {
namespace {

using Eigen::Vector2d;

constexpr double kWidestEdgeRay = 1.43;
// Shrinking the middle of the image more than this would alias.
constexpr double kLeastFocalShare = 0.6;

Vector2d PinholeRay(const Camera& pinhole, double u_px, double v_px) {
  return {(u_px - pinhole.cx_px) / pinhole.fx_px, (v_px - pinhole.cy_px) / pinhole.fy_px};
}

double FocalShare(const Camera& camera) {
  double share = 1;
  for (const Vector2d& edge : {Vector2d(0, camera.cy_px), Vector2d(camera.width_px - 1, camera.cy_px),
                               Vector2d(camera.cx_px, 0), Vector2d(camera.cx_px, camera.height_px - 1)}) {
    const std::optional<Vector2d> ray = RayOfPixel(camera, edge);
    const double wanted = ray ? std::min(ray->norm(), kWidestEdgeRay) : kWidestEdgeRay;
    if (wanted > 0) share = std::min(share, PinholeRay(camera, edge.x(), edge.y()).norm() / wanted);
  }
  return std::max(share, kLeastFocalShare);
}

// Past this, a polynomial folds back into the image.
double WidestRay(const Camera& camera) {
  constexpr int kSteps = 1000;
  constexpr double kStep = 0.01;
  const auto reach = [&](int step) {
    return PixelOfRay(camera, {step * kStep, 0}).x() - PixelOfRay(camera, {-step * kStep, 0}).x();
  };
  int step = 0;
  while (step < kSteps && reach(step + 1) > reach(step)) ++step;
  return step * kStep;
}

}  // namespace

Rectifier::Rectifier(Camera camera) : camera_(std::move(camera)), pinhole_(camera_) {
  pinhole_.mask = std::vector<std::uint8_t>();
  if (camera_.lens == LensModel::kPinhole) return;
  const double share = FocalShare(camera_);
  pinhole_.lens = LensModel::kPinhole;
  pinhole_.distortion.clear();
  pinhole_.fx_px *= share;
  pinhole_.fy_px *= share;
}

kernels::Optics Rectifier::MakeOptics() const {
  if (camera_.lens == LensModel::kPinhole) return {.mask = camera_.mask};
  kernels::Optics optics;
  optics.sources.reserve(static_cast<std::size_t>(camera_.width_px) * camera_.height_px);
  const double widest_ray = WidestRay(camera_);
  for (int v = 0; v < camera_.height_px; ++v) {
    for (int u = 0; u < camera_.width_px; ++u)
      optics.mask.push_back(optics.sources.emplace_back(Find(u, v, widest_ray)).index < 0 ? 0 : 1);
  }
  return optics;
}

kernels::SourcePixel Rectifier::Find(int u_px, int v_px, double widest_ray) const {
  const Vector2d ray = PinholeRay(pinhole_, u_px, v_px);
  const Vector2d at_px = PixelOfRay(camera_, ray);
  const int width = camera_.width_px;
  if (!(ray.norm() <= widest_ray && at_px.x() >= 0 && at_px.y() >= 0 && at_px.x() < width - 1.01 &&
        at_px.y() < camera_.height_px - 1.01))
    return {};
  const auto u = static_cast<int>(std::lround(256 * at_px.x()));
  const auto v = static_cast<int>(std::lround(256 * at_px.y()));
  const int index = (v >> 8) * width + (u >> 8);
  for (const int corner : {index, index + 1, index + width, index + width + 1}) {
    if (!camera_.mask.empty() && camera_.mask[corner] == 0) return {};
  }
  return {index, static_cast<std::uint8_t>(u), static_cast<std::uint8_t>(v)};
}

Eigen::Vector2f Rectifier::ToPinhole(float u_px, float v_px) const {
  if (camera_.lens == LensModel::kPinhole) return {u_px, v_px};
  const std::optional<Vector2d> ray = RayOfPixel(camera_, {u_px, v_px});
  return ray ? Eigen::Vector2f(PixelOfRay(pinhole_, *ray).cast<float>()) : Eigen::Vector2f(-1, -1);
}

Eigen::Vector2f Rectifier::FromPinhole(float u_px, float v_px) const {
  if (camera_.lens == LensModel::kPinhole) return {u_px, v_px};
  return PixelOfRay(camera_, PinholeRay(pinhole_, u_px, v_px)).cast<float>();
}

}  // namespace ila
