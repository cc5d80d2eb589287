// Checks one sensor's movement against the velocity that the ranges alone give. It needs no heading: whatever that is,
// it must change as the sensor says.
#pragma once

#include "host/checks/evidence.h"
#include "host/checks/motion_log.h"
#include "ila/setup.h"

namespace ila {

class RangesCheck {
 public:
  // A sensor with no scale of its own has only its direction checked. One that is known to be late may differ by what
  // has changed in that time.
  void Add(const MotionSample& sample, const std::optional<SensorMotion>& motion, bool has_scale, double delay_s,
           const Options& options);

  [[nodiscard]] const Finding& finding() const { return finding_; }
  void ForgetAgreement() { finding_.agreement = {}; }

 private:
  // Returns the misfit, in sigmas.
  double FollowHeading(const MotionSample& sample, const SensorMotion& motion, double speed_mps, double delay_s);

  Accumulator speed_;
  Accumulator turn_;
  std::optional<double> heading_rad_;  // From east, to the left.
  double heading_variance_ = 0;
  std::optional<SensorMotion> last_;
  Eigen::Array2d changes_ = Eigen::Array2d::Zero();  // How fast the speed and the turn rate have lately changed.
  Finding finding_;
};

}  // namespace ila
