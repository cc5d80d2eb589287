// The last minute of movement, as each sensor alone tells it.
#pragma once

#include <cstdint>
#include <deque>
#include <optional>

#include "host/geometry/frames.h"
#include "host/solutions/sensors.h"

namespace ila {

// Means over a sample's time, in the body's frame.
struct SensorMotion {
  // Forward and left. A camera's has no scale of its own, and an IMU has none.
  Eigen::Vector2d velocity_mps = Eigen::Vector2d::Zero();
  double turn_radps = 0;

  void Transfer(saved::Archive& archive) { archive(velocity_mps, turn_radps); }
};

// East and north, by the estimate from the ranges alone.
struct GroundVelocity {
  Eigen::Vector2d velocity_mps = Eigen::Vector2d::Zero();
  double sigma_mps = 0;
  int satellites = 0;

  void Transfer(saved::Archive& archive) { archive(velocity_mps, sigma_mps, satellites); }
};

struct MotionSample {
  std::int64_t time_ns = 0;  // Its end.
  double duration_s = 0;
  std::array<std::optional<SensorMotion>, kSensors.size()> motions;
  std::optional<GroundVelocity> ranges;

  [[nodiscard]] const std::optional<SensorMotion>& Of(Sensor sensor) const { return motions.at(IndexOf(sensor)); }
  void Transfer(saved::Archive& archive) { archive(time_ns, duration_s, motions, ranges); }
};

class MotionLog {
 public:
  void Add(Sensor sensor, const Pose& step, double duration_s);
  void AddTurn(Sensor sensor, double turn_rad, double duration_s);

  // Ends a sample if one is due, and returns whether it did. `ranges` is given at the epochs that have used some.
  bool Close(std::int64_t time_ns, const std::optional<GroundVelocity>& ranges);

  [[nodiscard]] const std::deque<MotionSample>& samples() const { return samples_; }
  void ForgetBefore(std::int64_t time_ns);

  void Transfer(saved::Archive& archive);

 private:
  struct Sum {
    // Nothing unless it covers most of this time.
    std::optional<SensorMotion> Take(double sample_s);

    Eigen::Vector2d shift_m = Eigen::Vector2d::Zero();
    double turn_rad = 0;
    double duration_s = 0;

    void Transfer(saved::Archive& archive) { archive(shift_m, turn_rad, duration_s); }
  };

  std::array<Sum, kSensors.size()> sums_;
  std::optional<std::int64_t> start_ns_;
  std::optional<GroundVelocity> start_ranges_;
  std::deque<MotionSample> samples_;
};

}  // namespace ila
