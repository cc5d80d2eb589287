#include "host/estimation/trail.h"

#include <algorithm>

namespace ila {
namespace {

constexpr double kTrailS = 4;
constexpr double kNearestKnotsS = 0.01;
// The rate at an end is the mean over this long.
constexpr double kEndS = 0.1;

}  // namespace

void Trail::Add(double duration_s, const Vector6d& change) {
  if (knots_.empty()) knots_.emplace_back();
  const Knot knot{knots_.back().time_s + duration_s, knots_.back().sum + change};
  if (knots_.size() > 1 && knots_.back().time_s - knots_.end()[-2].time_s < kNearestKnotsS) knots_.pop_back();
  knots_.push_back(knot);
  while (knots_.size() > 2 && knots_[1].time_s < knot.time_s - kTrailS) knots_.pop_front();
}

Vector6d Trail::SumAt(double time_s) const {
  const auto after = std::partition_point(knots_.begin() + 1, knots_.end() - 1,
                                          [&](const Knot& knot) { return knot.time_s < time_s; });
  const Knot& before = after[-1];
  return before.sum +
         (time_s - before.time_s) / std::max(after->time_s - before.time_s, 1e-9) * (after->sum - before.sum);
}

Vector6d Trail::Since(double age_s) const {
  if (knots_.size() < 2) return Vector6d::Zero();
  const Knot& last = knots_.back();
  if (age_s < 0) return age_s / kEndS * (last.sum - SumAt(last.time_s - kEndS));
  return last.sum - SumAt(last.time_s - age_s);
}

}  // namespace ila
