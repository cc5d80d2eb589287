// The drives that `ila demo` simulates.
#pragma once

#include <memory>

#include "host/datasets/drive.h"
#include "host/simulation/gnss_simulator.h"
#include "host/simulation/imu_simulator.h"
#include "host/simulation/path.h"
#include "host/simulation/street.h"

namespace ila {

struct Scenario {
  Path path;
  Sky sky;
  GnssModel gnss;
  OdometryErrors odometry;
  Camera camera;
  double frame_rate_hz = 10;
  std::vector<Cuboid> blocks;  // With none, there is no camera.
  bool surveyed_start = true;
  std::uint64_t seed = 0;
  ImuErrors imu;
};

// The paper's experiment: a minute's walk with a hand-held camera, through an alley from 9 s to 24 s.
Scenario AlleyWalk(std::uint64_t seed);

// Five minutes from a cold start, at up to 50 km/h: five streets, two of them narrow, with a stop at each corner. It
// has an IMU that is mounted askew, and half a minute of tunnel.
Scenario CityDrive(std::uint64_t seed);

// Frames are rendered when they are asked for.
Drive Simulate(const Scenario& scenario);

}  // namespace ila
