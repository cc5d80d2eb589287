// Wheels and gyros, which have a scale, a bias and a delay. They carry the pose, unless an IMU does: then they measure
// its speed and its turn.
#pragma once

#include "host/estimation/imu/ground_model.h"
#include "host/estimation/vehicle.h"

namespace ila {

namespace saved {
class Estimator;
}

inline constexpr BlockType kGyroBiasBlock{"gyro_bias", 3, {100, 100, 2000}};  // In the body frame.
inline constexpr BlockType kSpeedScaleBlock{"speed_scale", 1, {200}};  // True distance over odometry's, less one.
// Its level is 1 once the delay has been set free. Until then odometry is taken to be on time.
inline constexpr BlockType kOdometryDelayBlock{"odometry_delay", 1, {5}};
// The error east, north and in the yaw from the time that late odometry has not yet told of.
inline constexpr BlockType kOdometryLeadBlock{"odometry_lead", 3, {1, 1, 100}};

class OdometryModel {
 public:
  static constexpr std::array kBlocks = {&kGyroBiasBlock, &kSpeedScaleBlock, &kOdometryDelayBlock, &kOdometryLeadBlock};

  // Takes the last `share` of the motion, which lasts `duration_s`. Returns it, less the estimated biases.
  Pose Advance(const Motion& motion, double share, double duration_s, Vehicle& vehicle);

  // With an IMU: Gather takes each motion, and AddRows measures by those since its last call.
  void Gather(const Motion& motion, std::int64_t time_ns, Vehicle& vehicle);
  std::optional<GroundModel::Wheels> AddRows(const BodyMotion& body, std::int64_t time_ns, const Vehicle& vehicle,
                                             Measurement& measurement);

  // For when another sensor measures turns well: the gains then need no guess of the gyro's bias.
  static void FreeGyroBias(Vehicle& vehicle);
  // Zero until it has been set free.
  [[nodiscard]] static double DelayS(const Filter& filter);

  static void Report(const Vehicle& vehicle, State& state);
  static void Report(const Vehicle& vehicle, std::vector<Mount>& mounts);
  void Save(saved::Estimator& out) const;
  void Restore(const saved::Estimator& in);

  // How the last rows for an IMU fared at their gates.
  struct Rows {
    std::int64_t time_ns;
    double duration_s;
    bool speed_fits;
    bool turn_fits;
  };
  [[nodiscard]] const std::optional<Rows>& last_rows() const { return last_rows_; }

 private:
  static void AddBlocks(Vehicle& vehicle);
  void FreeDelay(Vehicle& vehicle) const;

  // The last step's mean rates as they were read, if it carried the pose.
  std::optional<Vector6d> rates_;

  struct Gathered {
    Vector6d sums = Vector6d::Zero();  // Of the rates over time.
    double duration_s = 0;
    double distance_m2 = 0;  // The variances of the forward and the yaw sums.
    double yaw_rad2 = 0;
    std::int64_t end_ns = 0;
  };
  Gathered gathered_;
  std::optional<Rows> last_rows_;
};

}  // namespace ila
