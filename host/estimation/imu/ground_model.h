// What the ground says of a vehicle that an IMU carries: that it stands, or that its wheels do not slide sideways.
#pragma once

#include "host/estimation/dual.h"
#include "host/estimation/imu/vibration.h"
#include "host/estimation/trail.h"
#include "host/estimation/vehicle.h"

namespace ila {

namespace saved {
class Imu;
}

// How far the body's origin is ahead of the axle that does not steer.
inline constexpr BlockType kAxleBlock{"axle", 1, {0.3}};

// The body's motion at the IMU's last sample, in its own frame.
struct BodyMotion {
  DualVector velocity_mps;
  DualVector turn_radps;
  Eigen::Vector3d acceleration_mps2;
  DualScalar lead_s;  // From that sample to the packet.
  // Up to that sample: the forward speed is its first entry, and the yaw as the gyros read it its last.
  const Trail& trail;
  double read_yaw_radps = 0;  // What they read now.
};

// Adds the row that says that `miss` is zero, unless it plainly is not. Returns whether it did.
bool AddGatedRow(const DualScalar& miss, const Measurement::Row& noise, const Filter& filter, Measurement& measurement);

class GroundModel {
 public:
  // What odometry says of the same time.
  struct Wheels {
    bool stand = false;
    Eigen::Vector2d sideways_mps = Eigen::Vector2d::Zero();  // Left and up.
  };

  static void AddBlocks(Filter& filter);

  // Adds the rows for the last `duration_s`. `mean_turn_radps` is the IMU's over that time, with this variance.
  void AddRows(const BodyMotion& body, const DualVector& mean_turn_radps, double turn_variance,
               const Vibration& vibration, const std::optional<Wheels>& wheels, double duration_s,
               const Vehicle& vehicle, Measurement& measurement);

  [[nodiscard]] bool is_wheeled() const;
  [[nodiscard]] bool stands() const { return rest_force_mps2_.has_value(); }

  void Save(saved::Imu& out) const;
  void Restore(const saved::Imu& in);

 private:
  bool DetectRest(const BodyMotion& body, const Vibration& vibration, const std::optional<Wheels>& wheels,
                  double duration_s, const Filter& filter);
  void AddSideslipRows(const BodyMotion& body, const std::optional<Wheels>& wheels, double duration_s,
                       const Vehicle& vehicle, Measurement& measurement);

  double rolled_s_ = 0;  // For how long it has moved as on wheels. Sliding counts against that.
  double top_speed_mps_ = 0;
  double rolling_shaking_ = 0;                      // The sum of the forces' squared noise densities.
  std::optional<Eigen::Vector3d> rest_force_mps2_;  // As it was when this standstill began.
  double unrest_s_ = HUGE_VAL;                      // Since the last one ended.
};

}  // namespace ila
