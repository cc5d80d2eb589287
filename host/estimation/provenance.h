// What the position rests on. The carried set follows each measurement through the gains, but not how the position has
// decided which ranges pass for direct ones. This follows that, and corrects the set for it. docs/method.md has the
// rules.
#pragma once

#include <span>

#include "host/estimation/tuning.h"
#include "host/sets/carried_set.h"

namespace ila {

namespace saved {
class Provenance;
}

class Provenance {
 public:
  // ---- What the models report.

  // A prior has replaced the pose.
  void Survey();
  // Nothing is left of the position, and the ranges must find it anew.
  void Lose();
  // Dead reckoning of any kind has carried the position this far.
  void Reckon(double distance_m) { since_ranges_m_ += distance_m; }
  // Nothing has measured the movement for this long.
  void Coast(double duration_s, const Tuning& tuning);

  struct RangeEpoch {
    double duration_s = 0;  // Since the last one.
    double distance_m = 0;  // What is certain of it: reflections can feign a movement that only ranges show.
    bool heading_known = false;
    double direct_share = 1;  // Of the sky, lately.
    int spare_ranges = 0;     // Those that were used, beyond the four of a fix.
    double predicted_m2 = 0;  // The position's horizontal variance before these ranges, and after them.
    double updated_m2 = 0;
    // The horizontal and vertical sigma of a fix from this epoch alone, if any range may be a reflection that it does
    // not show. Zero if the ranges have declared bounds.
    Eigen::Array2d alone_m = Eigen::Array2d::Zero();
  };
  void Meet(const RangeEpoch& epoch, const Tuning& tuning);

  // ---- What follows.

  // One where the ranges have just found the position. It fades as other walls bear the position out.
  [[nodiscard]] double unchecked() const { return unchecked_; }
  void set_unchecked(double share) { unchecked_ = share; }
  // The share of the position that is still a prior's, and so free of the ranges' biases.
  [[nodiscard]] double surveyed_share() const { return surveyed_share_; }
  // The variances, east, north and up, of how far reflections that agree with each other may have moved the position.
  [[nodiscard]] Eigen::Vector3d AbsorbedM2() const;

  // Adds that variance to the pose's error, and adds independent biases as a root sum of squares. `sources` are those
  // of its first generators.
  void Correct(std::span<const Source> sources, const Tuning& tuning, PZonotope& error) const;

  void Save(saved::Provenance& out) const;
  void Restore(const saved::Provenance& in);

 private:
  double unchecked_ = 0;
  double surveyed_share_ = 0;
  Eigen::Array2d absorbed_m_ = Eigen::Array2d::Zero();  // Horizontal and vertical sigma.
  double reckoned_m_ = 0;                               // Lately, with ranges along the way.
  double since_ranges_m_ = 0;
};

}  // namespace ila
