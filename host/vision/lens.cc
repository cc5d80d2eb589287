#include "host/vision/lens.h"

#include <Eigen/LU>
#include <algorithm>
#include <array>
#include <cmath>

namespace ila {
namespace {

using Eigen::Vector2d;

constexpr int kMostSteps = 40;
constexpr double kLongestStep = 0.5;

Vector2d Distort(const Camera& camera, const Vector2d& ray) {
  std::array<double, 8> k{};
  std::copy_n(camera.distortion.begin(), std::min(k.size(), camera.distortion.size()), k.begin());
  const double r2 = ray.squaredNorm();
  const double r = std::max(std::sqrt(r2), 1e-12);
  switch (camera.lens) {
    case LensModel::kRadialTangential: {
      const double radial = (1 + r2 * (k[0] + r2 * (k[1] + r2 * k[4]))) / (1 + r2 * (k[5] + r2 * (k[6] + r2 * k[7])));
      const Vector2d tangential(k[3], k[2]);
      return (radial + 2 * tangential.dot(ray)) * ray + r2 * tangential;
    }
    case LensModel::kEquidistant: {
      const double angle = std::atan(r);
      const double a2 = angle * angle;
      return angle * (1 + a2 * (k[0] + a2 * (k[1] + a2 * (k[2] + a2 * k[3])))) / r * ray;
    }
    case LensModel::kFov:
      return k[0] == 0 ? ray : Vector2d(std::atan(2 * r * std::tan(k[0] / 2)) / (k[0] * r) * ray);
    case LensModel::kPinhole:
      break;
  }
  return ray;
}

}  // namespace

bool TakesCoefficients(LensModel lens, std::size_t count) {
  if (lens == LensModel::kRadialTangential) return count == 4 || count == 5 || count == 8;
  if (lens == LensModel::kEquidistant) return count == 4;
  return count == (lens == LensModel::kFov ? 1 : 0);
}

Vector2d PixelOfRay(const Camera& camera, const Vector2d& ray) {
  const Vector2d distorted = Distort(camera, ray);
  return {camera.fx_px * distorted.x() + camera.cx_px, camera.fy_px * distorted.y() + camera.cy_px};
}

// Newton's method from the axis outward, which keeps to the part of a polynomial before it folds back.
std::optional<Vector2d> RayOfPixel(const Camera& camera, const Vector2d& pixel_px) {
  constexpr double kDelta = 1e-6;
  const Vector2d wanted((pixel_px.x() - camera.cx_px) / camera.fx_px, (pixel_px.y() - camera.cy_px) / camera.fy_px);
  Vector2d ray = Vector2d::Zero();
  for (int pass = 0; pass < kMostSteps; ++pass) {
    const Vector2d at = Distort(camera, ray);
    if ((wanted - at).norm() < 1e-10) return ray;
    Eigen::Matrix2d jacobian;
    for (int n = 0; n < 2; ++n) jacobian.col(n) = (Distort(camera, ray + kDelta * Vector2d::Unit(n)) - at) / kDelta;
    if (!(jacobian.determinant() > 0)) break;
    const Vector2d step = jacobian.inverse() * (wanted - at);
    ray += std::min(1.0, kLongestStep / step.norm()) * step;
  }
  return std::nullopt;
}

}  // namespace ila
