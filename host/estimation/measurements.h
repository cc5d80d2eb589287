// What passes between the estimator and the stages that choose its measurements.
#pragma once

#include <vector>

#include "host/estimation/tuning.h"
#include "host/geometry/frames.h"
#include "ila/packet.h"

namespace ila {

// The body's movement since the last epoch: first `coasted_s` that nothing measured, then odometry's.
struct BodyStep {
  double coasted_s = 0;
  double measured_s = 0;
  Pose start_from_end;  // Of the measured part, less the estimated biases.
};

struct PredictedRange {
  int signal = 0;  // Its place in the packet.
  int clock = 0;   // Its place among the epoch's clocks.
  SignalId id;
  Eigen::Vector3d to_satellite_enu;
  double innovation_m = 0;         // Measured minus predicted. The satellite's estimated bias is not taken off.
  RangeBound bound;                // For scoring and the gains.
  double steady_half_width_m = 0;  // For the protection level, before it is widened.
  double weakness = 1;             // At least one. Weak and low signals have more.
  double jitter_m2 = 0;            // How much it has lately wandered against the others.
  double noise_m2 = 0;             // The receiver's own, as lately seen.

  [[nodiscard]] double variance_m2() const {
    return bound.variance_m2 * weakness + tuning::kJitterShare * jitter_m2 + tuning::kNoiseShare * noise_m2;
  }
};

struct PredictedRanges {
  std::vector<PredictedRange> ranges;  // The plausible signals.
  Eigen::MatrixXd covariance;          // Of the antenna's position, and then each clock.
  double age_s = 0;                    // How long before the epoch they were measured.
  double located_s = 0;                // How long ago the ranges alone found the position. Infinite if they did not.
};

struct KeptRange {
  int range = 0;            // Its place in PredictedRanges::ranges.
  double scale = 1;         // Multiplies its variance in the gain.
  double half_width_m = 0;  // For the protection level.
  double residual_m = 0;
  double suspicion_m = 0;  // The mean excess residual of all the ranges.
};

// The body's pose relative to the keyframe's. The error's axes are a shift and a turn, in the body's own frame.
struct VisionFix {
  Pose keyframe_from_body;
  Matrix6d covariance;  // Formal: as if the pixels were independent.
  Vector6d separation;  // The most that leaving out a part of the view moves it.
};

}  // namespace ila
