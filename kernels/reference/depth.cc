#include "kernels/reference/depth.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>

#include "kernels/solver/two_view_fit.h"

namespace ila::kernels::reference {
namespace {

using Eigen::Matrix2d;
using Eigen::Vector2d;
using Eigen::Vector2i;
using Eigen::Vector3d;
using Patch = Eigen::Vector<double, 64>;

constexpr double kLargestInverseDepthPerM = 0.5;

struct Match {
  Vector2d own_px;
  Vector2d earlier_px;
  Matrix2d covariance_px2;
};

Vector3d RayOf(const Pinhole& lens, const Vector2d& at_px) {
  return {(at_px.x() - lens.cx_px) / lens.fx_px, (at_px.y() - lens.cy_px) / lens.fy_px, 1};
}

Vector3d Turn(const Rigid& pose, const Vector3d& ray) {
  return Eigen::Matrix3d::Map(pose.rotation.data()).transpose() * ray;
}

// At inverse depth d, the pixel lies rate d / (1 + nearing d) along it in the earlier frame.
struct Line {
  Line(const Pinhole& lens, const Rigid& pose, const Vector2d& own_px) {
    const Vector3d turned = Turn(pose, RayOf(lens, own_px));
    const Vector3d shift_m(pose.translation_m.data());
    infinity_px = Project(lens, turned);
    direction = Vector2d(lens.fx_px, lens.fy_px).cwiseProduct(shift_m.head<2>() - shift_m.z() * turned.hnormalized()) /
                turned.z();
    rate_px_m = direction.norm();
    direction /= rate_px_m;
    nearing_m = shift_m.z() / turned.z();
    const double largest_per_m = std::min(kLargestInverseDepthPerM, 0.4 / std::abs(nearing_m));
    nearest_px = rate_px_m * largest_per_m / (1 + nearing_m * largest_per_m);
    usable = turned.z() > kNearestDepthShare && rate_px_m > 1e-3;
  }

  Vector2d infinity_px;
  Vector2d direction;
  double rate_px_m;
  double nearing_m;
  double nearest_px;
  bool usable;
};

bool HoldsPatch(const Image& image, const Vector2i& at, int spare) {
  return at.minCoeff() >= 4 && at.x() + 4 + spare <= image.width && at.y() + 4 + spare <= image.height;
}

Patch PatchAt(const Image& image, int u, int v) {
  Patch patch;
  for (int n = 0; n < patch.size(); ++n) patch[n] = image.At(u + n % 8 - 4, v + n / 8 - 4);
  return patch;
}

std::optional<Vector2d> Search(const FramePair& frames, const Vector2i& own, const Line& line) {
  const Patch wanted = PatchAt(frames.current[1], own.x() / 2, own.y() / 2);
  const Vector2d parity(own.x() % 2, own.y() % 2);
  const Vector2d stride = line.direction / line.direction.lpNorm<Eigen::Infinity>();
  const auto place = [&](std::ptrdiff_t step) -> Vector2i {
    const Vector2d at = (line.infinity_px - 4 * line.direction - parity) / 2 + static_cast<double>(step) * stride;
    return (at.array() + 0.5).floor().cast<int>();
  };
  std::vector<double> costs(static_cast<std::size_t>(std::min(128.0, (4 + line.nearest_px) / 2 / stride.norm() + 2)),
                            HUGE_VAL);
  for (int step = 0; step < std::ssize(costs); ++step) {
    if (!HoldsPatch(frames.earlier[1], place(step), 0)) continue;
    const Patch seen = PatchAt(frames.earlier[1], place(step).x(), place(step).y());
    costs[step] = ((frames.brightness.gain * seen.array() + frames.brightness.offset_grey).round().max(0).min(255) -
                   wanted.array())
                      .abs()
                      .sum();
  }
  // The best of the even steps that are more than two from `other`, or a neighbour that is better.
  const auto valley = [&](int other) {
    int even = -1;
    for (int step = 0; step < std::ssize(costs); step += 2) {
      if (std::abs(step - other) > 2 && (even < 0 || costs[step] < costs[even])) even = step;
    }
    if (even < 0 || std::isinf(costs[even])) return std::pair(-1, -1);
    const auto floor = std::min_element(costs.begin() + std::max(0, even - 1),
                                        costs.begin() + std::min<std::ptrdiff_t>(even + 2, std::ssize(costs)));
    return std::pair(even, static_cast<int>(floor - costs.begin()));
  };
  const auto [even, best] = valley(-3);
  const int rival = valley(even).second;
  if (best < 0 || (rival >= 0 && costs[rival] < 1.15 * costs[best])) return std::nullopt;
  return 2 * place(best).cast<double>() + parity;
}

std::optional<Match> Refine(const FramePair& frames, const Vector2i& own, const Vector2d& start_px) {
  const auto centred = [](const Patch& patch) -> Patch { return patch.array() - patch.mean(); };
  const auto near = [&](int u, int v) { return centred(PatchAt(frames.current[0], own.x() + u, own.y() + v)); };
  const Patch wanted = near(0, 0);
  const Patch across = (near(1, 0) - near(-1, 0)) / 2;
  const Patch down = (near(0, 1) - near(0, -1)) / 2;
  const Matrix2d hessian{{across.dot(across), across.dot(down)}, {across.dot(down), down.dot(down)}};
  Vector2d at_px = start_px;
  Patch error;
  for (int pass = 0; pass < 5; ++pass) {
    const Vector2i whole = at_px.cast<int>();
    if (!HoldsPatch(frames.earlier[0], whole, 1)) return std::nullopt;
    error = -wanted;
    for (int corner = 0; corner < 4; ++corner) {
      const Vector2i at = whole + Vector2i(corner % 2, corner / 2);
      error += frames.brightness.gain * (1 - (at_px - at.cast<double>()).array().abs()).prod() *
               centred(PatchAt(frames.earlier[0], at.x(), at.y()));
    }
    const Vector2d step = (hessian + (0.01 * hessian.trace() + 1) * Matrix2d::Identity()).inverse() *
                          Vector2d(across.dot(error), down.dot(error));
    at_px -= step;
    if (!((at_px - start_px).norm() < 3)) return std::nullopt;
    if (step.norm() < 0.1) break;
  }
  if (error.squaredNorm() > 0.3 * wanted.squaredNorm()) return std::nullopt;
  const Matrix2d information = hessian / 4 / (error.squaredNorm() / 64 + 4) + 1e-3 * Matrix2d::Identity();
  return Match{own.cast<double>(), at_px, information.inverse() + 0.15 * 0.15 * Matrix2d::Identity()};
}

Rigid FitPose(const Pinhole& lens, const Rigid& start, std::span<const Match> matches) {
  const Vector2d focal_px(lens.fx_px, lens.fy_px);
  TwoViewFit fit;
  for (fit.Start(start); fit.open();) {
    const Vector3d direction = Vector3d(fit.pose().translation_m.data()).normalized();
    NormalSums sums{};
    for (const Match& match : matches) {
      const Vector3d turned = Turn(fit.pose(), RayOf(lens, match.own_px));
      const Vector3d line = direction.cross(turned);
      const Vector2d by_pixel = line.head<2>().cwiseQuotient(focal_px);
      const double residual = RayOf(lens, match.earlier_px).dot(line);
      const double variance = by_pixel.dot(match.covariance_px2 * by_pixel) + 1e-12;
      const Vector3d on_line = RayOf(lens, match.earlier_px - residual / variance * (match.covariance_px2 * by_pixel));
      Row row;
      row << EpipolarRow(on_line, turned, direction), 0, 0, residual;
      const double weight = 1 / (variance + std::pow(residual / kTwoViewRobustSigmas, 2));
      for (int n = 0; n < std::ssize(sums); ++n) sums[n] += weight * row[n / kRowLength] * row[n % kRowLength];
    }
    fit.Advance(sums);
  }
  return fit.pose();
}

std::optional<KeyPixel> Triangulate(const Match& match, const Line& line) {
  if (!line.usable) return std::nullopt;
  const Vector2d weighted = match.covariance_px2.inverse() * line.direction;
  const double information = weighted.dot(line.direction);
  const double along_px =
      std::clamp(weighted.dot(match.earlier_px - line.infinity_px) / information, 0.0, line.nearest_px);
  const double inverse_depth = along_px / (line.rate_px_m - line.nearing_m * along_px);
  const double sigma = std::pow(1 + line.nearing_m * inverse_depth, 2) / (line.rate_px_m * std::sqrt(information));
  if (!(inverse_depth >= 0 && sigma < 0.2)) return std::nullopt;
  return KeyPixel{static_cast<float>(match.own_px.x()), static_cast<float>(match.own_px.y()),
                  static_cast<float>(inverse_depth), 0, static_cast<float>(sigma)};
}

}  // namespace

Eigen::Vector<double, kPoseAxes> EpipolarRow(const Vector3d& earlier_ray, const Vector3d& turned_ray,
                                             const Vector3d& direction) {
  const Vector3d by_direction = turned_ray.cross(earlier_ray);
  Eigen::Vector<double, kPoseAxes> row;
  row << turned_ray.cross(earlier_ray.cross(direction)), by_direction - direction.dot(by_direction) * direction;
  return row;
}

Depths EstimateDepths(const FramePair& frames, std::span<const Candidate> candidates, const DepthProblem& problem,
                      std::vector<KeyPixel>& pixels) {
  std::vector<Match> matches;
  for (const Candidate& pixel : candidates.first(std::min<std::size_t>(candidates.size(), problem.most_candidates))) {
    const Vector2i own(pixel.u_px, pixel.v_px);
    const Line line(problem.lens, problem.earlier_from_current, own.cast<double>());
    if (std::ssize(matches) == problem.most_matches || !line.usable || !(line.infinity_px.lpNorm<1>() < 1e5)) continue;
    const std::optional<Vector2d> near_px = Search(frames, own, line);
    if (const std::optional<Match> match = near_px ? Refine(frames, own, *near_px) : std::nullopt)
      matches.push_back(*match);
  }
  const Rigid pose = FitPose(problem.lens, problem.earlier_from_current, matches);
  pixels.clear();
  std::vector<float> inverse_depths;
  for (const Match& match : matches) {
    if (const std::optional<KeyPixel> pixel = Triangulate(match, Line(problem.lens, pose, match.own_px)))
      inverse_depths.push_back(pixels.emplace_back(*pixel).inverse_depth_per_m);
  }
  std::ranges::sort(inverse_depths);
  return {pose, static_cast<int>(candidates.size()), static_cast<int>(matches.size()), static_cast<int>(pixels.size()),
          pixels.empty() ? 0 : inverse_depths[pixels.size() / 2]};
}

}  // namespace ila::kernels::reference
