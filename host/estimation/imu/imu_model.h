// An IMU. Until its attitude is found it only watches. From then on it carries the pose, and odometry measures the
// speed.
#pragma once

#include "host/estimation/imu/ground_model.h"
#include "host/estimation/imu/imu_aligner.h"
#include "host/estimation/imu/strapdown.h"
#include "host/estimation/odometry_model.h"

namespace ila {

namespace saved {
class Estimator;
}

// The position's and the velocity's error from the time that the IMU has not yet told of.
inline constexpr BlockType kImuLeadBlock{"imu_lead", 6, {1, 1, 0.3, 0.5, 0.5, 0.5}};

class ImuModel {
 public:
  static constexpr std::array kBlocks = {&kImuAttitudeBlock, &kImuLeadBlock,  &kImuBiasBlock,  &kImuScaleBlock,
                                         &kImuMountBlock,    &kImuPlaceBlock, &kImuDelayBlock, &kAxleBlock};

  struct Step {
    std::int64_t from_ns = 0;
    std::int64_t to_ns = 0;
    std::span<const ImuSample> samples;
    const std::optional<Motion>& motion;
    bool aided = false;  // Whether another sensor measured the movement at `from_ns`.
  };

  // Returns the body's movement if the IMU has carried the pose through the step, and otherwise leaves the pose alone.
  std::optional<Pose> Advance(const Step& step, OdometryModel& odometry, Vehicle& vehicle);
  // Forgets all that was learnt, which a wrong position may have spoilt.
  void Forget(Vehicle& vehicle);

  [[nodiscard]] static bool IsCarrying(const Filter& filter) { return filter.Axis(kImuAttitudeBlock) >= 0; }
  [[nodiscard]] int ignored_samples() const { return sampler_.ignored(); }
  [[nodiscard]] bool is_wheeled() const { return ground_.is_wheeled(); }
  // Why it does not carry the pose, in a few words.
  [[nodiscard]] const char* WhyIdle() const;

  static void Report(const Vehicle& vehicle, std::vector<Mount>& mounts);
  void Save(saved::Estimator& out) const;
  void Restore(const saved::Estimator& in);

 private:
  void Watch(const Step& step, const ImuBatch& batch, Vehicle& vehicle);
  [[nodiscard]] const char* FindWrongForce() const;
  [[nodiscard]] std::optional<TurnBias> KnownBias(const Filter& filter) const;
  void Carry(const Step& step, const ImuBatch& batch, Vehicle& vehicle);
  void Constrain(const Step& step, const ImuBatch& batch, OdometryModel& odometry, Vehicle& vehicle);
  [[nodiscard]] Vector6d Densities2(const Options& options) const;
  void AddNoise(const ImuBatch& batch, Vehicle& vehicle) const;
  void AddLeadNoise(const Step& step, const ImuBatch& batch, Vehicle& vehicle) const;

  ImuSampler sampler_;
  bool has_samples_ = false;

  // While it watches.
  ImuAligner aligner_;
  std::optional<TurnBias> rest_bias_;
  double run_m_ = 0;  // Since the vehicle last stood.

  // While it carries the pose.
  GroundModel ground_;
  Trail trail_;
  ImuPiece unconstrained_;  // The sum since the ground's last rows.
  // If the forward axis is only the direction in which the vehicle went: how far it has since gone the other way.
  std::optional<double> reversed_m_;
};

}  // namespace ila
