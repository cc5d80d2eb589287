#include "host/simulation/street.h"

#include <tbb/parallel_for.h>

#include <algorithm>
#include <cmath>

#include "host/geometry/frames.h"
#include "host/geometry/random.h"

namespace ila {
namespace {

using Eigen::Array3f;
using Eigen::Vector3d;

constexpr float kSkyGrey = 200;
constexpr float kNoiseSigmaGrey = 1.5;
constexpr float kFarthestM = 400;
constexpr float kFootprintPx = 1.3F;
constexpr int kTilePx = 32;

// A block as the camera sees it: relative to the camera, with the tiles that it may cover.
struct Seen {
  Array3f least_m;
  Array3f most_m;
  Eigen::AlignedBox2d bounds_px;
  float distance_m;
  float pattern_m;  // Shifts the texture, so that no two blocks look alike.
  bool moving;
};

struct Hit {
  float depth_m = HUGE_VALF;
  int axis = 2;
  const Seen* block = nullptr;
};

// The part of the image that holds the block, whose edges are clipped to the front of the camera.
Eigen::AlignedBox2d BoundsPx(const Camera& camera, const Pose& camera_from_world, const Eigen::AlignedBox3d& box) {
  constexpr double kNearM = 0.01;
  Eigen::AlignedBox2d bounds;
  const auto corner = [&](int k) {
    return camera_from_world * box.corner(static_cast<Eigen::AlignedBox3d::CornerType>(k));
  };
  const auto extend = [&](const Vector3d& p) {
    bounds.extend(
        Eigen::Vector2d(camera.fx_px * p.x() / p.z() + camera.cx_px, camera.fy_px * p.y() / p.z() + camera.cy_px));
  };
  for (int k = 0; k < 8; ++k) {
    const Vector3d a = corner(k);
    if (a.z() < kNearM) continue;
    extend(a);
    for (const int bit : {1, 2, 4}) {
      const Vector3d b = corner(k ^ bit);
      if (b.z() < kNearM) extend(a + (a.z() - kNearM) / (a.z() - b.z()) * (b - a));
    }
  }
  return bounds;
}

// `ray` has depth one. `blocks` are nearest first.
Hit Cast(const Array3f& ray, float height_m, const std::vector<const Seen*>& blocks) {
  Hit hit;
  if (ray.z() * kFarthestM < -height_m) hit.depth_m = -height_m / ray.z();
  const Array3f inverse = ray.inverse();
  const float length = ray.matrix().norm();
  for (const Seen* block : blocks) {
    if (block->distance_m > hit.depth_m * length) break;
    const Array3f a = block->least_m * inverse;
    const Array3f b = block->most_m * inverse;
    int axis = 0;
    const float enters_m = a.min(b).maxCoeff(&axis);
    if (enters_m > 0 && enters_m < hit.depth_m && enters_m < a.max(b).minCoeff()) hit = {enters_m, axis, block};
  }
  return hit;
}

}  // namespace

Street::Street(std::vector<Cuboid> blocks, std::uint64_t seed)
    : blocks_(std::move(blocks)),
      seed_(seed),
      ground_(3 * seed, 0.015F, 85, 35),
      walls_(3 * seed + 1, 0.025F, 115, 75),
      movers_(3 * seed + 2, 0.015F, 125, 110) {}

void Street::Render(const Camera& camera, const Pose& world_from_camera, double time_s, double exposure,
                    Rendering& out) const {
  const Vector3d& eye_m = world_from_camera.translation_m;
  std::vector<Seen> seen;
  for (std::size_t i = 0; i < blocks_.size(); ++i) {
    const Cuboid& block = blocks_[i];
    const Eigen::AlignedBox3d box(block.least_m + time_s * block.velocity_mps,
                                  block.most_m + time_s * block.velocity_mps);
    if (box.exteriorDistance(eye_m) > kFarthestM) continue;
    seen.push_back({(box.min() - eye_m).cast<float>(), (box.max() - eye_m).cast<float>(),
                    BoundsPx(camera, world_from_camera.Inverse(), box), static_cast<float>(box.exteriorDistance(eye_m)),
                    7.3F * static_cast<float>(i % 97), !block.velocity_mps.isZero()});
  }
  std::sort(seen.begin(), seen.end(), [](const Seen& a, const Seen& b) { return a.distance_m < b.distance_m; });

  out.grey.Resize(camera.width_px, camera.height_px);
  out.depth_m.resize(out.grey.pixels.size());
  out.moving.resize(out.grey.pixels.size());
  const Eigen::Matrix3d ray_from_pixel{{1 / camera.fx_px, 0, -camera.cx_px / camera.fx_px},
                                       {0, 1 / camera.fy_px, -camera.cy_px / camera.fy_px},
                                       {0, 0, 1}};
  const Eigen::Matrix3f world_from_pixel = (world_from_camera.rotation * ray_from_pixel).cast<float>();
  const Array3f eye = eye_m.cast<float>();
  const auto shade = [&](const Array3f& ray, const Hit& hit) {
    if (hit.depth_m == HUGE_VALF) return kSkyGrey;
    // Between the footprint's short and long sides, for a surface seen at a slant.
    const float footprint_m =
        kFootprintPx * hit.depth_m / (static_cast<float>(camera.fx_px) * std::sqrt(std::abs(ray[hit.axis]) + 0.01F));
    const Array3f at_m = hit.depth_m * ray;
    if (hit.block == nullptr) return ground_.Sample(at_m.x() + eye.x(), at_m.y() + eye.y(), footprint_m);
    const Array3f on_m = at_m - hit.block->least_m + hit.block->pattern_m;
    return (hit.block->moving ? movers_ : walls_)
        .Sample(on_m[hit.axis == 0 ? 1 : 0], on_m[hit.axis == 2 ? 1 : 2], footprint_m);
  };

  // The noise is drawn in turn, so that the frame is the same on any number of threads. It waits in the image.
  Random random(seed_, Nanoseconds(time_s));
  for (int top = 0; top < camera.height_px; top += kTilePx) {
    for (int left = 0; left < camera.width_px; left += kTilePx) {
      for (int v = top; v < std::min(top + kTilePx, camera.height_px); ++v) {
        std::generate_n(&out.grey.pixels[static_cast<std::size_t>(v) * camera.width_px + left],
                        std::min(kTilePx, camera.width_px - left), [&] { return std::popcount(random.Bits() >> 28); });
      }
    }
  }
  const auto render_row_of_tiles = [&](int top) {
    std::vector<const Seen*> in_tile;
    for (int left = 0; left < camera.width_px; left += kTilePx) {
      const Eigen::AlignedBox2d tile(Eigen::Vector2d(left, top), Eigen::Vector2d(left + kTilePx, top + kTilePx));
      in_tile.clear();
      for (const Seen& block : seen) {
        if (block.bounds_px.intersects(tile)) in_tile.push_back(&block);
      }
      for (int v = top; v < std::min(top + kTilePx, camera.height_px); ++v) {
        for (int u = left; u < std::min(left + kTilePx, camera.width_px); ++u) {
          const Array3f ray = world_from_pixel * Eigen::Vector3f(static_cast<float>(u), static_cast<float>(v), 1);
          const Hit hit = Cast(ray, eye.z(), in_tile);
          const std::size_t index = static_cast<std::size_t>(v) * camera.width_px + u;
          // The count of 36 random bits is nearly Gaussian, with sigma 3.
          const float noise = static_cast<float>(out.grey.pixels[index] - 18) * kNoiseSigmaGrey / 3;
          out.grey.pixels[index] = static_cast<std::uint8_t>(
              std::clamp(static_cast<float>(exposure) * shade(ray, hit) + noise + 0.5F, 0.0F, 255.0F));
          out.depth_m[index] = hit.depth_m;
          out.moving[index] = hit.block != nullptr && hit.block->moving ? 1 : 0;
        }
      }
    }
  };
  constexpr int kRowsNotWorthSplitting = 2;
  tbb::parallel_for(tbb::blocked_range(0, (camera.height_px + kTilePx - 1) / kTilePx, kRowsNotWorthSplitting),
                    [&](const tbb::blocked_range<int>& rows) {
                      for (int row = rows.begin(); row < rows.end(); ++row) render_row_of_tiles(row * kTilePx);
                    });
}

void AddBuildings(double from_m, double to_m, double half_width_m, std::uint64_t seed, std::vector<Cuboid>& blocks) {
  constexpr double kDepthM = 12;
  Random random(seed, 4 + blocks.size());
  for (const double side : {-1.0, 1.0}) {
    for (double x_m = from_m; x_m < to_m;) {
      const double end_m = std::min(to_m, x_m + random.Uniform(7, 16));
      const double front_m = side * half_width_m * random.Uniform(1, 1.35);
      const double back_m = front_m + side * kDepthM;
      blocks.push_back(
          {{x_m, std::min(front_m, back_m), 0}, {end_m, std::max(front_m, back_m), random.Uniform(9, 24)}});
      x_m = end_m;
    }
  }
}

}  // namespace ila
