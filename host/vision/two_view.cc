#include "host/vision/two_view.h"

#include "host/sets/matrices.h"

namespace ila {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;

// How far the aligned pose is trusted against the matches: its turn, and the direction of its shift.
constexpr double kTurnSigmaRad = 0.01;
constexpr double kDirectionSigmaRad = 0.1;
constexpr int kPosePasses = 5;
constexpr double kRobustSigmas = 1.5;

}  // namespace

Vector6d EpipolarRow(const Vector3d& earlier_ray, const Vector3d& turned_ray, const Vector3d& direction) {
  const Vector3d by_direction = turned_ray.cross(earlier_ray);
  Vector6d row;
  row << turned_ray.cross(earlier_ray.cross(direction)), by_direction - direction.dot(by_direction) * direction;
  return row;
}

// Gauss-Newton on each match's distance from its epipolar line, earlier_ray . (t x R keyframe_ray), with Cauchy
// weights.
Pose RefinePose(const kernels::Pinhole& lens, const Pose& earlier_from_keyframe, std::span<const RayPair> pairs) {
  const Pose& start = earlier_from_keyframe;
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
    for (const RayPair& pair : pairs) {
      const Vector3d turned = turn * pair.keyframe_ray;
      const Vector3d line = direction.cross(turned);
      const Vector2d by_pixel(line.x() / lens.fx_px, line.y() / lens.fy_px);
      const double residual = pair.earlier_ray.dot(line);
      const double variance = by_pixel.dot(pair.covariance_px2 * by_pixel) + 1e-12;
      // The match is moved onto the line first, or its own error would enter the row and bias the fit.
      Vector3d on_line = pair.earlier_ray;
      on_line.head<2>() -=
          (residual / variance * (pair.covariance_px2 * by_pixel)).cwiseQuotient(Vector2d(lens.fx_px, lens.fy_px));
      const Vector6d row = EpipolarRow(on_line, turned, direction);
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

}  // namespace ila
