// The estimate from all sensors, and beside it those that do without each. If a sensor has failed, the one without it
// is sound, and can take over.
//
// The estimate from the ranges alone is the one without the start or the base. It is also the judge of the others,
// since no suspect prediction can have gated its ranges out.
#pragma once

#include <optional>

#include "host/solutions/solution.h"

namespace ila {

namespace saved {
class Checkpoint;
}

class SolutionBank {
 public:
  explicit SolutionBank(const Settings& settings) : settings_(settings), main_(settings) {}

  // Starts the estimates that these sensors call for. Call it before their first use.
  void Use(SensorSet sensors);
  // The estimate without this sensor becomes the main one. Those that have used it start again from the ranges' own.
  void Exclude(Sensor sensor);

  // Each of these acts on all but the main estimate, which the monitor steers itself.
  void Follow(const Packet& packet, double doubt_s);
  // How many numbers their covariances hold, which is a measure of that work.
  [[nodiscard]] int SpareEntries() const;
  void FollowVision(const VisionFix& fix);
  // These two act on all.
  void MarkKeyframe(std::optional<double> scale_half_width);
  void Tidy();

  [[nodiscard]] Solution& main() { return main_; }
  [[nodiscard]] const Solution& main() const { return main_; }
  [[nodiscard]] SensorSet in_use() const { return in_use_; }
  [[nodiscard]] const Solution& ranges_alone() const { return ranges_alone_ ? *ranges_alone_ : main_; }
  // Null if the ranges' own is the only one that does without it.
  [[nodiscard]] const Solution* Without(Sensor sensor) const;

  // It takes the room that `out` has left.
  void Save(saved::Checkpoint& out) const;
  void Restore(const saved::Checkpoint& in);

 private:
  struct Spare {
    Sensor without;
    std::optional<Solution> solution;
  };

  [[nodiscard]] Solution AsSpare(Solution solution) const;
  [[nodiscard]] SensorSet UsedBy(const Spare& spare) const;

  Settings settings_;
  SensorSet in_use_;
  Solution main_;
  std::optional<Solution> ranges_alone_;  // While any sensor has been used.
  std::array<Spare, 2> spares_{{{Sensor::kOdometry}, {Sensor::kCamera}}};
  // With no ranges to start again from, the estimate without odometry keeps a camera that the main one has given up.
  bool spare_keeps_camera_ = false;
};

}  // namespace ila
