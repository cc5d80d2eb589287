// A receiver's own fixes. Their error lasts, and their stated accuracy is only a claim.
#pragma once

#include "host/estimation/vehicle.h"

namespace ila {

namespace saved {
class Estimator;
}

// By axis: east, north and up. Its level is the variance that it last had.
inline constexpr BlockType kFixErrorBlock{"fix_error", 1, {0.2}};

struct PredictedFix {
  Eigen::Vector3d offset_enu_m;  // From the predicted antenna.
  Eigen::Vector3d sigmas_m;      // Of its lasting error, if its claim is fair.
  double age_s = 0;
};

class FixModel {
 public:
  static constexpr std::array kBlocks = {&kFixErrorBlock};

  void Advance(double duration_s) { idle_s_ += duration_s; }
  // Takes the position from the fix, if there is none.
  static PredictedFix Predict(const Fix& fix, double age_s, Vehicle& vehicle);
  void Update(const PredictedFix& predicted, Vehicle& vehicle);
  // Forgets the fixes' error, after the position has been given up.
  void Interrupt(Vehicle& vehicle);

  void Save(saved::Estimator& out) const;
  void Restore(const saved::Estimator& in);

 private:
  double idle_s_ = 0;  // Since the last fix.
  // What the fixes have lately leapt by beyond their claim, as a variance: horizontally, and vertically.
  Eigen::Array2d excess_m2_ = Eigen::Array2d::Zero();
};

}  // namespace ila
