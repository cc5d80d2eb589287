// How noisy an IMU's samples are now, and whether they are those of a body at rest. On a road, vibration is several
// times the noise of the datasheet.
#pragma once

#include <deque>

#include "host/geometry/frames.h"

namespace ila {

// A reading is the three forces, and then the three turn rates.
class Vibration {
 public:
  void Add(const Vector6d& reading, double duration_s);

  // The squares of the noise densities that the samples show.
  [[nodiscard]] Vector6d densities2() const { return fine_.density2.cwiseMin(coarse_.density2); }
  void Seed(const Vector6d& densities2) { fine_.density2 = coarse_.density2 = densities2; }

  // Whether the readings have hardly changed for a second, and their mean in that time.
  [[nodiscard]] bool IsSteady() const;
  [[nodiscard]] Vector6d Mean() const;

 private:
  // White noise's density, from second differences, which smooth motion hardly enters.
  struct Differences {
    void Add(const Vector6d& value, double duration_s);

    Vector6d last = Vector6d::Zero();
    Vector6d change = Vector6d::Zero();
    Vector6d density2 = Vector6d::Zero();
    int count = 0;
  };

  // Fast shaking adds up to nothing, and swaying is real motion. Each passes for noise at only one of the two scales.
  Differences fine_;
  Differences coarse_;
  Vector6d sum_ = Vector6d::Zero();
  double sum_s_ = 0;
  std::deque<Vector6d> means_;
};

}  // namespace ila
