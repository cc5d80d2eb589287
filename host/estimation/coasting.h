// How the vehicle moves in time that neither odometry nor an IMU covers.
#pragma once

#include "host/estimation/vehicle.h"

namespace ila {

// A turn rate can go from zero to its largest in about this time.
inline constexpr double kTurnOnsetS = 1;

// How fast the acceleration and the turn rate change, as sigmas: the largest of each is three, and takes that time.
inline double JerkSigmaMps3(const Options& options) { return options.max_acceleration_mps2 / 3 / kTurnOnsetS; }
inline double TurnAccelerationSigmaRadps2(const Options& options) {
  return options.max_turn_rate_degps * kRadPerDeg / 3 / kTurnOnsetS;
}

struct Coasting {
  double duration_s = 0;
  double unaided_s = 0;  // Since anything measured the movement.
  bool has_camera = false;
};

// An acceleration that fades, and for a moment after they stop, a constant turn.
void Coast(const Coasting& coasting, Vehicle& vehicle);

// For time that they have covered: nothing is known of the acceleration after it.
void ForgetAcceleration(Vehicle& vehicle);

}  // namespace ila
