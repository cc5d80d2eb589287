// Range rates, which measure the velocity and the clock's drift, and show when the vehicle stands.
#pragma once

#include "host/estimation/gnss/signal_quality.h"

namespace ila {

namespace saved {
class Rates;
}

class RateModel {
 public:
  // Returns the places in the packet of the rates that cannot be right. `duration_s` is since the last ranges.
  // `may_hold` lets a standstill hold the velocity to zero.
  std::vector<int> Update(const SkyView& view, const SignalQuality& quality, double duration_s, bool may_hold,
                          Vehicle& vehicle);

  void Save(saved::Rates& out) const;
  void Restore(const saved::Rates& in);

 private:
  bool DetectStandstill(const Eigen::Vector2d& velocity_mps, double variance, double duration_s);

  Eigen::Vector2d slow_velocity_mps_ = Eigen::Vector2d::Zero();
  double fault_odds_ = kStreetOdds;  // Of a strong, locked signal. A rate can be spoilt while its range is not.
};

}  // namespace ila
