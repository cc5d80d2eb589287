// Running sums of the last few seconds' changes, for comparing sensors whose stamps are late.
#pragma once

#include <deque>

#include "host/geometry/frames.h"

namespace ila {

class Trail {
 public:
  void Add(double duration_s, const Vector6d& change);
  void Clear() { knots_.clear(); }

  // What has been added in the last `age_s`. Past either end, and so for a negative age, the rate there goes on.
  [[nodiscard]] Vector6d Since(double age_s) const;
  // The mean rate from `age_s + span_s / 2` ago to `age_s - span_s / 2` ago.
  [[nodiscard]] Vector6d Rate(double age_s, double span_s) const {
    return (Since(age_s + span_s / 2) - Since(age_s - span_s / 2)) / span_s;
  }

 private:
  struct Knot {
    double time_s = 0;
    Vector6d sum = Vector6d::Zero();
  };

  [[nodiscard]] Vector6d SumAt(double time_s) const;

  std::deque<Knot> knots_;
};

}  // namespace ila
