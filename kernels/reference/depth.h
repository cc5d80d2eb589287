// The reference's patch matching and depths.
#pragma once

#include <span>

#include "kernels/reference/photometric.h"
#include "kernels/vision_types.h"

namespace ila::kernels::reference {

// Both frames' first two levels.
struct FramePair {
  std::span<const Image> current;
  std::span<const Image> earlier;
  EarlierFrame brightness;
};

// `pixels` are in the candidates' order.
Depths EstimateDepths(const FramePair& frames, std::span<const Candidate> candidates, const DepthProblem& problem,
                      std::vector<KeyPixel>& pixels);

// How earlier_ray . (direction x turned_ray) changes as the turned ray turns further, and as the unit direction of the
// baseline moves.
Eigen::Vector<double, kPoseAxes> EpipolarRow(const Eigen::Vector3d& earlier_ray, const Eigen::Vector3d& turned_ray,
                                             const Eigen::Vector3d& direction);

}  // namespace ila::kernels::reference
