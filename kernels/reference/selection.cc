#include "kernels/reference/selection.h"

#include <algorithm>
#include <cmath>

#include "kernels/solver/box_solver.h"

namespace ila::kernels::reference {
namespace {

bool Eligible(const Axes& reach_m) { return std::isfinite(reach_m[0]); }

struct Limit {
  double weight = 1;  // q = min(1, min(box / reach))
  int axis = -1;      // The one that sets it, if it is below 1.
};

Limit LimitOf(const Axes& reach_m, const Axes& box_m) {
  Limit limit;
  for (int n = 0; n < kAxes; ++n) {
    if (box_m[n] < limit.weight * reach_m[n]) limit = {box_m[n] / reach_m[n], n};
  }
  return limit;
}

GroupSurvey Survey(const Group& group, const Axes& floor_m, std::vector<Axes>& open) {
  GroupSurvey survey{};
  for (const Axes& reach_m : group.reach_m) {
    if (!Eligible(reach_m)) continue;
    ++survey.eligible;
    for (int n = 0; n < kAxes; ++n) survey.largest_reach_m[n] = std::max(survey.largest_reach_m[n], reach_m[n]);
    if (LimitOf(reach_m, floor_m).axis < 0) {
      ++survey.settled;
    } else {
      open.push_back(reach_m);
    }
  }
  return survey;
}

GroupSums Sweep(const std::vector<Axes>& open, const BoxSolver& solver) {
  GroupSums sums{};
  for (const Axes& reach_m : open) {
    const Limit limit = LimitOf(reach_m, solver.query_m());
    if (limit.axis < 0) {
      ++sums.saturated;
    } else {
      sums.share[limit.axis] += limit.weight;
      sums.stretch_gain += std::min(1.0, solver.stretch() * limit.weight) - limit.weight;
    }
  }
  return sums;
}

void Round(const Axes& box_m, double keep_weight, int minimum, Group& group) {
  group.choices.assign(group.reach_m.size(), {});
  std::vector<std::pair<double, std::size_t>> rest;  // -q and the index.
  for (std::size_t i = 0; i < group.reach_m.size(); ++i) {
    if (!Eligible(group.reach_m[i])) continue;
    const double weight = LimitOf(group.reach_m[i], box_m).weight;
    group.choices[i] = {static_cast<float>(weight), weight >= keep_weight};
    if (group.choices[i].selected) {
      --minimum;
    } else {
      rest.emplace_back(-weight, i);
    }
  }
  const int missing = std::clamp(minimum, 0, static_cast<int>(rest.size()));
  std::partial_sort(rest.begin(), rest.begin() + missing, rest.end());
  for (int k = 0; k < missing; ++k) group.choices[rest[k].second].selected = true;
}

}  // namespace

void SelectLandmarks(const BoxProblem& problem, std::array<Group, kGroups>& groups, Selection& selection) {
  std::array<std::vector<Axes>, kGroups> open;
  BoxSolver solver{};
  bool unsolved =
      solver.Start(problem, {Survey(groups[0], problem.floor_m, open[0]), Survey(groups[1], problem.floor_m, open[1])});
  while (unsolved) unsolved = solver.Advance({Sweep(open[0], solver), Sweep(open[1], solver)});
  selection.relaxed = solver.solution();

  selection.rounded_box_m = problem.floor_m;
  for (int g = 0; g < kGroups; ++g) {
    Round(selection.relaxed.box_m, problem.keep_weight, problem.minimum[g], groups[g]);
    for (std::size_t i = 0; i < groups[g].reach_m.size(); ++i) {
      if (!groups[g].choices[i].selected) continue;
      for (int n = 0; n < kAxes; ++n) {
        selection.rounded_box_m[n] = std::max(selection.rounded_box_m[n], groups[g].reach_m[i][n]);
      }
    }
  }
}

}  // namespace ila::kernels::reference
