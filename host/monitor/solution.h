// One estimate of the pose from some of the sensors, with its own judgement of the ranges.
#pragma once

#include <bitset>

#include "host/estimation/protection.h"
#include "host/monitor/range_stage.h"

namespace ila {

namespace saved {
class Solution;
}

inline constexpr std::array kSensors = {Sensor::kOdometry, Sensor::kCamera, Sensor::kStart, Sensor::kBase};

class SensorSet {
 public:
  [[nodiscard]] bool Has(Sensor sensor) const { return bits_[static_cast<int>(sensor)]; }
  [[nodiscard]] bool empty() const { return bits_.none(); }
  bool operator==(const SensorSet&) const = default;
  void Set(Sensor sensor, bool value = true) { bits_[static_cast<int>(sensor)] = value; }
  [[nodiscard]] SensorSet Without(Sensor sensor) const {
    SensorSet rest = *this;
    rest.Set(sensor, false);
    return rest;
  }

 private:
  std::bitset<8> bits_;
};

struct Solution {
  explicit Solution(const Settings& settings) : estimator(settings) {}

  // Applies the packet's motion and prior, if it may use them, and its rates and phases. The time since the last packet
  // may be off by `doubt_s`.
  BodyStep Predict(const Packet& packet, SensorSet uses, double doubt_s);
  // Scores the ranges, and uses all that pass the gate.
  void UseRanges(const Packet& packet);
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

}  // namespace ila
