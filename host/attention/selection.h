// Sets the back end's selection problem from a policy.
#pragma once

#include "host/attention/scoring.h"
#include "ila/geometry.h"
#include "ila/setup.h"
#include "kernels/types.h"

namespace ila {

// The relaxation's floor, weights and minimum counts.
kernels::BoxProblem MakeBoxProblem(const Options& options, const MotionSet& motion);

// The part of the motion set that the policy adds to each landmark's fault-free set: all of it for the paper's, and
// none otherwise, since the others score at a fitted pose.
MotionSet ScoringMotion(const Options& options, const MotionSet& motion);

kernels::PixelNoise MakePixelNoise(const Options& options);

kernels::PixelScoring MakePixelScoring(const Options& options, const MotionSet& motion, const kernels::Warp& warp,
                                       const Eigen::Quaterniond& enu_from_body, const Pose& body_from_camera);

}  // namespace ila
