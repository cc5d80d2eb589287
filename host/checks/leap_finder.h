// Finds a move from one epoch to the next that the ranges, or a receiver's fixes, agree on and no vehicle can make.
//
// It takes each range's change, in which a lasting reflection cancels. Reflections come and go one by one, so a filter
// that has locked onto them and is freed sees no leap.
#pragma once

#include <vector>

#include "host/checkpoint/archive.h"
#include "host/estimation/vehicle.h"

namespace ila {

class LeapFinder {
 public:
  // Both estimates have had the last epoch: the ranges' own, and the main one. Returns the leap in ECEF.
  std::optional<Eigen::Vector3d> Add(const Gnss& gnss, const Vehicle& alone, const Vehicle& main);

  void Transfer(saved::Archive& archive);

 private:
  struct Range {
    int signal = 0;     // Its SignalKey.
    double miss_m = 0;  // Beyond the distance from `place_ecef_m_`.
    Eigen::Vector3d satellite_ecef_m = Eigen::Vector3d::Zero();

    void Transfer(saved::Archive& archive) { archive(signal, miss_m, satellite_ecef_m); }
  };

  // A move in ECEF, what it may be off by, and the time that it took at least.
  struct Move {
    Eigen::Vector3d shift_m;
    double doubt_m;
    double duration_s;
  };

  [[nodiscard]] std::optional<Move> FitMove(const Gnss& gnss, double since_s);
  void Remember(const Gnss& gnss, const Vehicle& before);

  std::int64_t time_ns_ = 0;
  std::optional<Eigen::Vector3d> place_ecef_m_;  // A fix, or about where the ranges were taken.
  std::vector<Range> ranges_;
  std::optional<double> fix_sigma_m_;
  double scatter_m2_ = 0;  // Of all the ranges' changes about a fit, lately.
  double steady_s_ = 0;    // For how long epochs have followed each other.
};

}  // namespace ila
