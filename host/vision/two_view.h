// The relative pose of two frames, from matched pixels alone.
#pragma once

#include <span>

#include "host/geometry/frames.h"
#include "kernels/types.h"

namespace ila {

// Rays have depth one.
struct RayPair {
  Eigen::Vector3d keyframe_ray;
  Eigen::Vector3d earlier_ray;
  Eigen::Matrix2d covariance_px2;  // Of the match in the earlier frame.
};

// How earlier_ray . (direction x turned_ray) changes as the turned ray turns further, and as the unit direction of the
// baseline moves.
Vector6d EpipolarRow(const Eigen::Vector3d& earlier_ray, const Eigen::Vector3d& turned_ray,
                     const Eigen::Vector3d& direction);

// Minimises the matches' distances from their epipolar lines, robustly. The baseline keeps its length.
Pose RefinePose(const kernels::Pinhole& lens, const Pose& earlier_from_keyframe, std::span<const RayPair> pairs);

}  // namespace ila
