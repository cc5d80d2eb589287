// Wheels and gyros: they move the pose, and have a scale and a bias.
#pragma once

#include "host/estimation/vehicle.h"

namespace ila {

inline constexpr BlockType kGyroBiasBlock{"gyro_bias", 3, {100, 100, 2000}};  // In the body frame.
inline constexpr BlockType kSpeedScaleBlock{"speed_scale", 1, {200}};  // True distance over odometry's, less one.

class OdometryModel {
 public:
  // Takes the last `share` of the motion, which lasts `duration_s`. Returns it, less the estimated biases.
  Pose Advance(const Motion& motion, double share, double duration_s, Vehicle& vehicle);

  // For when another sensor measures turns well: the gains then need no guess of the gyro's bias.
  static void FreeGyroBias(Vehicle& vehicle);

  static void Report(const Vehicle& vehicle, State& state);
};

}  // namespace ila
