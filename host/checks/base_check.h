// Whether a base station stands where it is said to, by its own ranges.
#pragma once

#include <optional>
#include <string>

#include "ila/packet.h"

namespace ila {

namespace saved {
class BaseCheck;
}

class BaseCheck {
 public:
  // `time_ns` is the vehicle's.
  void Add(const Base& base, std::int64_t time_ns);

  // Whether the last epoch's ranges rule its place out, and by how much they put it elsewhere, along the ground.
  [[nodiscard]] bool misplaced() const { return misplaced_; }
  [[nodiscard]] double offset_m() const { return offset_enu_m_.head<2>().norm(); }
  [[nodiscard]] std::string Describe() const;

  // Once it is blamed, it is cleared by another place, or by ranges that have stayed far nearer for `wanted_s`.
  void Blame();
  [[nodiscard]] bool IsCleared(double wanted_s) const { return cleared_s_ >= wanted_s; }

  [[nodiscard]] bool HasStopped(std::int64_t time_ns) const;

  void Save(saved::BaseCheck& out) const;
  void Restore(const saved::BaseCheck& in);

 private:
  Eigen::Vector3d antenna_ecef_m_ = Eigen::Vector3d::Zero();
  std::int64_t time_ns_ = 0;  // Of its last epoch that was fresh enough to use.
  Eigen::Vector3d offset_enu_m_ = Eigen::Vector3d::Zero();
  Eigen::Vector2d mean_offset_m_ = Eigen::Vector2d::Zero();
  double mean_s_ = 0;
  bool misplaced_ = false;
  double blamed_m_ = 0;
  double cleared_s_ = 0;
};

}  // namespace ila
