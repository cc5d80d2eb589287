// What passes between the estimator and the stages that choose its measurements.
#pragma once

#include <optional>
#include <vector>

#include "host/geometry/frames.h"
#include "ila/packet.h"

namespace ila {

// The body's movement since the last epoch: first `coasted_s` that nothing measured, then odometry's or an IMU's.
struct BodyStep {
  double coasted_s = 0;
  double measured_s = 0;
  Pose start_from_end;                     // Of the measured part, less the estimated biases.
  std::optional<Eigen::Quaterniond> turn;  // Of the coasted part, if an IMU has measured that much of it.
};

// The axes of the selection's box: position, attitude in metres, and the clock.
using AxesVector = Eigen::Vector<double, 7>;

// One step's motion noise, on those axes.
struct MotionSet {
  AxesVector half_width_m = AxesVector::Zero();
  AxesVector variance_m2 = AxesVector::Zero();
};

// The body's pose relative to the keyframe's. The error's axes are a shift and a turn, in the body's own frame.
struct VisionFix {
  Pose keyframe_from_body;
  Matrix6d covariance;  // Formal: as if the pixels were independent.
  Vector6d separation;  // The most that leaving out a part of the view moves it.
};

}  // namespace ila
