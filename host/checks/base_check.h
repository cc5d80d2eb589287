// Whether a base station stands where it is said to, by its own ranges.
#pragma once

#include "host/checks/check.h"

namespace ila {

// It sees a base's epoch before that is used, so one that is far off never touches an estimate.
class BaseCheck final : public Check {
 public:
  void Preview(const Scene& scene) override;
  void Add(const Scene& scene) override;
  [[nodiscard]] Diagnosis Describe(Sensor sensor, const Charge& charge, const Scene& scene) const override;

  // Once it is blamed, it is cleared by another place, or by ranges that have stayed far nearer.
  void Forget(Sensor sensor, const Scene& scene) override;
  [[nodiscard]] bool Clears(Sensor sensor, Mismatch mismatch, double patience) const override;

  [[nodiscard]] const char* name() const override { return "base"; }
  void Transfer(saved::Archive& archive) override;
  void Migrate(const saved::Checkpoint& in) override;

 private:
  // Along the ground.
  [[nodiscard]] double offset_m() const { return offset_enu_m_.head<2>().norm(); }

  Eigen::Vector3d antenna_ecef_m_ = Eigen::Vector3d::Zero();
  std::int64_t time_ns_ = 0;  // Of its last epoch that was fresh enough to use.
  Eigen::Vector3d offset_enu_m_ = Eigen::Vector3d::Zero();
  Eigen::Vector2d mean_offset_m_ = Eigen::Vector2d::Zero();
  double mean_s_ = 0;
  double blamed_m_ = 0;
  double cleared_s_ = 0;
};

}  // namespace ila
