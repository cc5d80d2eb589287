#include "host/vision/depth.h"

#include <algorithm>
#include <cmath>

#include "host/geometry/frames.h"
#include "host/sets/matrices.h"

namespace ila {
namespace {

using Eigen::Matrix2d;
using Eigen::Vector2d;
using Eigen::Vector3d;

constexpr double kLargestInverseDepthPerM = 0.5;
// The search starts this far beyond infinity, since the pose is not exact.
constexpr double kSearchMarginPx = 4;
// No match is better than this, whatever its texture says.
constexpr double kMatchSigmaPx = 0.15;
// How far the aligned pose is trusted against the matches: its turn, and the direction of its shift.
constexpr double kTurnSigmaRad = 0.01;
constexpr double kDirectionSigmaRad = 0.1;
constexpr int kPosePasses = 5;
constexpr double kRobustSigmas = 1.5;
constexpr double kLargestDepthSigmaPerM = 0.2;

struct Pair {
  Candidate pixel;
  Vector3d keyframe_ray;
  Vector3d earlier_ray;
  Matrix2d covariance_px2;
};

Vector3d Ray(const kernels::Pinhole& lens, double u_px, double v_px) {
  return {(u_px - lens.cx_px) / lens.fx_px, (v_px - lens.cy_px) / lens.fy_px, 1};
}

// A keyframe's ray as the earlier frame sees it. At inverse depth d it lies |rate| d / (1 + nearing d) pixels along.
struct EpipolarLine {
  EpipolarLine(const kernels::Pinhole& lens, const Vector3d& turned_ray, const Vector3d& shift_m) {
    const Vector2d focal_px(lens.fx_px, lens.fy_px);
    const Vector2d far = turned_ray.hnormalized();
    infinity_px = focal_px.cwiseProduct(far) + Vector2d(lens.cx_px, lens.cy_px);
    const Vector2d velocity = focal_px.cwiseProduct(shift_m.head<2>() - shift_m.z() * far) / turned_ray.z();
    rate_px_m = velocity.norm();
    direction = velocity / rate_px_m;
    nearing_m = shift_m.z() / turned_ray.z();
    usable = turned_ray.z() > kernels::kNearestDepthShare && rate_px_m > 1e-3;
  }

  [[nodiscard]] double AlongPx(double inverse_depth) const {
    return rate_px_m * inverse_depth / std::max<double>(1 + nearing_m * inverse_depth, kernels::kNearestDepthShare);
  }

  Vector2d infinity_px;
  Vector2d direction;
  double rate_px_m;
  double nearing_m;
  bool usable;
};

// Gauss-Newton on each match's distance from its epipolar line, earlier_ray . (t x R keyframe_ray), with Cauchy
// weights.
Pose RefinePose(const kernels::Pinhole& lens, const Pose& start, const std::vector<Pair>& pairs) {
  const double baseline_m = start.translation_m.norm();
  Eigen::Quaterniond rotation = start.rotation;
  Vector3d direction = start.translation_m / baseline_m;
  for (int pass = 0; pass < kPosePasses; ++pass) {
    Vector6d prior_information;
    prior_information << Vector3d::Constant(1 / Square(kTurnSigmaRad)),
        Vector3d::Constant(1 / Square(kDirectionSigmaRad));
    Vector6d from_prior;
    from_prior << Log(rotation * start.rotation.conjugate()), direction - start.translation_m / baseline_m;
    Matrix6d normal = prior_information.asDiagonal();
    Vector6d gradient = prior_information.cwiseProduct(from_prior);
    const Eigen::Matrix3d turn = rotation.toRotationMatrix();
    const Eigen::Matrix3d across = Eigen::Matrix3d::Identity() - direction * direction.transpose();
    for (const Pair& pair : pairs) {
      const Vector3d turned = turn * pair.keyframe_ray;
      const Vector3d line = direction.cross(turned);
      const Vector2d by_pixel(line.x() / lens.fx_px, line.y() / lens.fy_px);
      const double residual = pair.earlier_ray.dot(line);
      const double variance = by_pixel.dot(pair.covariance_px2 * by_pixel) + 1e-12;
      // The match is moved onto the line first, or its own error would enter the row and bias the fit.
      Vector3d on_line = pair.earlier_ray;
      on_line.head<2>() -=
          (residual / variance * (pair.covariance_px2 * by_pixel)).cwiseQuotient(Vector2d(lens.fx_px, lens.fy_px));
      Vector6d row;
      row << turned.cross(on_line.cross(direction)), across * turned.cross(on_line);
      const Vector6d weighted = row / (variance + Square(residual / kRobustSigmas));
      normal.noalias() += weighted * row.transpose();
      gradient += weighted * residual;
    }
    const Vector6d step = -SolveSymmetric(normal, gradient);
    rotation = (Exp(step.head<3>()) * rotation).normalized();
    direction = (direction + step.tail<3>()).normalized();
  }
  return {rotation, baseline_m * direction};
}

}  // namespace

std::vector<kernels::KeyPixel> EstimateDepths(const PatchMatcher& matcher, const kernels::Pinhole& lens,
                                              Pose earlier_from_keyframe, std::span<const Candidate> candidates,
                                              int count) {
  constexpr double kFarthestPx = 1e5;
  std::vector<Pair> pairs;
  Eigen::Matrix3d turn = earlier_from_keyframe.rotation.toRotationMatrix();
  for (const Candidate& pixel : candidates) {
    if (std::ssize(pairs) == count) break;
    const Vector3d ray = Ray(lens, pixel.u_px, pixel.v_px);
    const EpipolarLine line(lens, turn * ray, earlier_from_keyframe.translation_m);
    if (!line.usable || !(line.infinity_px.norm() < kFarthestPx)) continue;
    const double length_px = std::min(kFarthestPx, kSearchMarginPx + line.AlongPx(kLargestInverseDepthPerM));
    const auto match =
        matcher.Find(pixel.u_px, pixel.v_px, (line.infinity_px - kSearchMarginPx * line.direction).cast<float>(),
                     line.direction.cast<float>(), static_cast<float>(length_px));
    if (!match) continue;
    const Matrix2d information = match->information.cast<double>() + 1e-3 * Matrix2d::Identity();
    pairs.push_back({pixel, ray, Ray(lens, match->at_px.x(), match->at_px.y()),
                     information.inverse() + Square(kMatchSigmaPx) * Matrix2d::Identity()});
  }

  earlier_from_keyframe = RefinePose(lens, earlier_from_keyframe, pairs);
  turn = earlier_from_keyframe.rotation.toRotationMatrix();
  std::vector<kernels::KeyPixel> pixels;
  for (const Pair& pair : pairs) {
    const EpipolarLine line(lens, turn * pair.keyframe_ray, earlier_from_keyframe.translation_m);
    if (!line.usable) continue;
    const Vector2d match_px(pair.earlier_ray.x() * lens.fx_px + lens.cx_px,
                            pair.earlier_ray.y() * lens.fy_px + lens.cy_px);
    const Vector2d weighted = pair.covariance_px2.inverse() * line.direction;
    const double information = weighted.dot(line.direction);
    const double along_px = std::clamp(weighted.dot(match_px - line.infinity_px) / information, 0.0,
                                       line.AlongPx(kLargestInverseDepthPerM));
    const double inverse_depth = along_px / (line.rate_px_m - line.nearing_m * along_px);
    const double sigma = Square(1 + line.nearing_m * inverse_depth) / (line.rate_px_m * std::sqrt(information));
    if (!(inverse_depth >= 0 && sigma < kLargestDepthSigmaPerM)) continue;
    pixels.push_back({static_cast<float>(pair.pixel.u_px), static_cast<float>(pair.pixel.v_px),
                      static_cast<float>(inverse_depth), 0, static_cast<float>(sigma)});
  }
  return pixels;
}

}  // namespace ila
