// Checks one sensor's movement against the velocity that the ranges alone give. It needs no heading: whatever that is,
// it must change as the sensor says.
#pragma once

#include "host/checks/check.h"

namespace ila {

class RangesCheck final : public Check {
 public:
  // For odometry or the camera. The camera has no scale of its own, so only its direction is checked.
  explicit RangesCheck(Sensor sensor);

  void Add(const Scene& scene) override;
  [[nodiscard]] SensorSet Implicate(const Charge& charge, const Scene& scene) const override;
  void Forget(Sensor sensor, const Scene& scene) override;
  [[nodiscard]] bool Clears(Sensor sensor, Mismatch mismatch, double patience) const override;

  [[nodiscard]] const char* name() const override { return has_scale() ? "odometry_ranges" : "camera_ranges"; }
  void Transfer(saved::Archive& archive) override;

 private:
  [[nodiscard]] bool has_scale() const { return evidence().weakest == Sensor::kOdometry; }
  // A sensor that is known to be late may differ by what has changed in that time.
  void Compare(const MotionSample& sample, const std::optional<SensorMotion>& motion, double delay_s,
               const Options& options);
  // Returns the misfit, in sigmas.
  double FollowHeading(const MotionSample& sample, const SensorMotion& motion, double speed_mps, double delay_s);

  Accumulator speed_;
  Accumulator turn_;
  std::optional<double> heading_rad_;  // From east, to the left.
  double heading_variance_ = 0;
  std::optional<SensorMotion> last_;
  double recovering_s_ = 0;
  bool gnss_left_out_ = false;
  Eigen::Array2d changes_ = Eigen::Array2d::Zero();  // How fast the speed and the turn rate have lately changed.
};

}  // namespace ila
