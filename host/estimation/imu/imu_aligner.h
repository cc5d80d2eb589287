// Finds an IMU's attitude while the vehicle moves, by laying its forces over the velocities that the other sensors have
// given. It needs no standing start and no guess of the mount, but the vehicle must have sped up, braked or turned.
#pragma once

#include <deque>
#include <optional>

#include "host/estimation/imu/sampler.h"

namespace ila {

// IMUs and odometry may be stamped up to this late.
inline constexpr double kLongestDelayS = 1;
inline constexpr double kDelaySigmaS = 0.4;

struct TurnBias {
  Eigen::Vector3d radps;
  double sigma_radps = 0;
};

struct ImuAlignment {
  Eigen::Quaterniond enu_from_imu;  // At the last sample.
  double tilt_sigma_rad = 0;
  double yaw_sigma_rad = 0;
  TurnBias turn_bias;
  double delay_s = 0;
  double delay_sigma_s = 0;
};

class ImuAligner {
 public:
  void Add(const ImuBatch& batch);
  // East and north. Returns whether it is long enough after the last one to be kept.
  bool AddVelocity(std::int64_t time_ns, const Eigen::Vector2d& velocity_mps, double sigma_mps);
  void Clear() { *this = {}; }

  // Nothing while the data leave the attitude in too much doubt for a linear filter, or do not fit.
  [[nodiscard]] std::optional<ImuAlignment> Solve(const std::optional<TurnBias>& known, const Options& options) const;

  struct Velocity {
    std::int64_t time_ns = 0;
    Eigen::Vector2d mps;
    double sigma_mps = 0;
  };

 private:
  std::deque<ImuPiece> pieces_;
  double span_s_ = 0;
  std::int64_t end_ns_ = 0;
  std::deque<Velocity> velocities_;
};

}  // namespace ila
