// Checks the ranges' velocity against that of dead reckoning which has done without them for a while. A spoofer's slow
// pull drags the main estimate along, but not that.
#pragma once

#include "host/checks/check.h"

namespace ila {

class DriftCheck final : public Check {
 public:
  void Add(const Scene& scene) override;
  [[nodiscard]] SensorSet Implicate(const Charge& charge, const Scene& scene) const override;
  [[nodiscard]] Diagnosis Describe(Sensor sensor, const Charge& charge, const Scene& scene) const override;
  void Forget(Sensor sensor, const Scene& scene) override;

  [[nodiscard]] const char* name() const override { return "drift"; }
  void Transfer(saved::Archive& archive) override { archive(own(), sum_, along_, borne_out_s_, wheeled_, slipped_m_); }

 private:
  void Compare(const Scene& scene, double duration_s);
  [[nodiscard]] bool Slides(const Scene& scene) const;

  Accumulator sum_;
  Eigen::Vector2d slipped_m_ = Eigen::Vector2d::Zero();  // The sum of the older coaster's misfit, which fades.
  bool along_ = false;                                   // The misfit is mostly along the track.
  double borne_out_s_ = 0;  // For how long the ranges have agreed with the main estimate while that meant something.
  bool wheeled_ = false;    // By the IMU, when all last agreed.
};

}  // namespace ila
