// Checks the IMU against odometry, and for what it shows to be wrong without carrying the pose.
#pragma once

#include "host/checks/check.h"

namespace ila {

// Whether odometry's speed and turn rate pass their gates in an estimate that the IMU carries.
class ImuOdometryCheck final : public Check {
 public:
  ImuOdometryCheck();

  void Add(const Scene& scene) override;

  [[nodiscard]] const char* name() const override { return "imu_odometry"; }
  void Transfer(saved::Archive& archive) override { archive(own(), speed_, turn_); }

 private:
  Accumulator speed_;
  Accumulator turn_;
};

// Frozen readings, and turn rates in another unit or with the wrong sign.
class ImuOwnCheck final : public Check {
 public:
  void Add(const Scene& scene) override;
  [[nodiscard]] Diagnosis Describe(Sensor sensor, const Charge& charge, const Scene& scene) const override;

  // Time alone clears it, since it must fit the other sensors' velocities before it carries the pose again.
  void Forget(Sensor sensor, const Scene& scene) override;
  [[nodiscard]] bool Clears(Sensor sensor, Mismatch mismatch, double patience) const override;

  [[nodiscard]] const char* name() const override { return "imu"; }
  void Transfer(saved::Archive& archive) override;

 private:
  void FollowReadings(const Scene& scene);

  ImuSample last_;
  bool has_varied_ = false;
  double frozen_s_ = 0;
  double quiet_s_ = 0;
  double diagnosed_s_ = 0;  // How long ago its turns were.
  bool turns_wrongly_ = false;
};

}  // namespace ila
