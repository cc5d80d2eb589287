// The strapdown equations, in a frame that is fixed to the Earth.
//
// The IMU is not at the body's origin, and its stamps are late. So each step goes back from the body at the last packet
// to the IMU at its last sample, integrates the new samples, and goes forward to the body at this packet.
#pragma once

#include "host/estimation/dual.h"
#include "host/estimation/imu/sampler.h"
#include "host/estimation/vehicle.h"

namespace ila {

// The IMU's own axes, at its last sample. It is there while the IMU carries the pose.
inline constexpr BlockType kImuAttitudeBlock{"imu_attitude", 3, {300, 300, 100}, Quantity::kAttitude};
// What the forces, and then the turn rates, read too much; and the share by which the true ones are larger.
inline constexpr BlockType kImuBiasBlock{"imu_bias", 6, {30, 30, 30, 2000, 2000, 2000}};
inline constexpr BlockType kImuScaleBlock{"imu_scale", 6, {30, 30, 30, 100, 100, 100}};
inline constexpr BlockType kImuMountBlock{"imu_mount", 3, {10, 50, 100}, Quantity::kMount};  // body_from_imu
inline constexpr BlockType kImuPlaceBlock{"imu_place", 3, {1, 1, 0.3}};                      // In the body frame.
inline constexpr BlockType kImuDelayBlock{"imu_delay", 1, {5}};

// The IMU at one of its samples, in the estimator's frame.
struct Inertial {
  DualVector position_m;
  DualVector velocity_mps;
  DualRotation attitude;
};

// It lasts until the filter changes.
class Strapdown {
 public:
  explicit Strapdown(const Vehicle& vehicle);

  // A sample's readings, as the body's motion over the Earth.
  struct Motion {
    DualScalar lead_s;  // From the sample's true time to the packet's.
    DualVector acceleration_mps2;
    DualVector turn_radps;
    DualVector lever_m;  // From the body's origin to the IMU.
  };
  [[nodiscard]] Motion MotionAt(const ImuSample& edge, std::int64_t time_ns, const DualRotation& attitude) const;

  // `time_ns` is the state's.
  [[nodiscard]] Inertial FromBody(const ImuSample& edge, std::int64_t time_ns) const;
  void Integrate(const ImuPiece& piece, Inertial& inertial) const;
  void ToBody(const Inertial& inertial, const ImuSample& edge, std::int64_t time_ns, Assignment& assignment) const;

  // The turn of the IMU over the Earth in its own axes, from what it has read in this time.
  [[nodiscard]] DualVector TurnRad(const Eigen::Vector3d& read_rad, double duration_s,
                                   const Eigen::Quaterniond& attitude) const;
  [[nodiscard]] const DualRotation& mount() const { return mount_; }

 private:
  [[nodiscard]] DualVector Corrected(int first, const Eigen::Vector3d& read, double duration_s) const;

  const Filter& filter_;
  int bias_;
  int scale_;
  DualRotation mount_;
  Eigen::Vector3d gravity_mps2_;
  Eigen::Vector3d earth_radps_;
};

}  // namespace ila
