// An IMU's samples along a known path.
#pragma once

#include "host/simulation/path.h"

namespace ila {

// A consumer unit's. Each bias and scale error is drawn with its sigma.
struct ImuErrors {
  double rate_hz = 0;  // Zero for no IMU.
  Pose body_from_imu;
  double delay_s = 0;  // Its stamps are this late.
  double force_bias_sigma_mps2 = 0.15;
  double turn_bias_sigma_degps = 0.5;
  double scale_sigma = 0.005;
  double force_noise_mps_per_root_s = 0.005;
  double turn_noise_deg_per_root_s = 0.01;
  double rolling_noise_factor = 4;  // Both are this many times as large while the body moves.
};

// The path must be smooth from `delay_s` before its start.
std::vector<ImuSample> SimulateImu(const Path& path, const ImuErrors& model, std::uint64_t seed);

}  // namespace ila
