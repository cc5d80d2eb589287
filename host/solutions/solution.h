// One estimate of the pose from some of the sensors, with its own judgement of the ranges.
#pragma once

#include "host/estimation/protection.h"
#include "host/solutions/range_stage.h"
#include "host/solutions/sensors.h"

namespace ila {

namespace saved {
class Solution;
}

struct Solution {
  explicit Solution(const Settings& settings) : estimator(settings) {}

  // Applies the packet's motion and prior, if it may use them, and its rates and phases. The time since the last packet
  // may be off by `doubt_s`.
  BodyStep Predict(const Packet& packet, SensorSet uses, double doubt_s);
  // Scores the ranges, and uses all that pass the gate.
  void UseRanges(const Packet& packet, SensorSet uses);
  // Call it after the ranges.
  void UseBase(const Packet& packet, SensorSet uses);
  // Ends the epoch.
  void Tidy();

  [[nodiscard]] const Vehicle& vehicle() const { return estimator.vehicle(); }
  [[nodiscard]] Eigen::Vector3d PositionEcefM() const {
    return vehicle().ecef_from_enu() * vehicle().Value3(axis::kPosition);
  }
  // If the ranges contradict the position, either may be right, so it holds both.
  [[nodiscard]] PZonotope Error() const;
  // Infinite without a position.
  [[nodiscard]] Protection Protect() const;

  void Save(int most_axes, saved::Solution& out) const;
  void Restore(const saved::Solution& in);

  Estimator estimator;
  RangeStage ranges;

 private:
  void StayFinite();
};

// From one position to another: along the ground, and up.
Eigen::Array2d DistancesM(const Geodetic& a, const Geodetic& b);
Eigen::Array2d DistancesM(const Solution& a, const Solution& b);

}  // namespace ila
