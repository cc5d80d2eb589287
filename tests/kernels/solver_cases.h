// Seeded relaxed problems. solve_with_cvxpy.py solves the same ones, and keeps their optima in cvxpy_optima.txt.
#pragma once

#include <cmath>
#include <vector>

#include "host/geometry/random.h"
#include "kernels/backend.h"

namespace ila::testing {

inline constexpr int kSolverCases = 72;

struct SolverCase {
  kernels::BoxProblem box;
  std::array<std::vector<kernels::Axes>, kernels::kGroups> reach_m;

  [[nodiscard]] kernels::SelectionProblem problem() const { return {box, reach_m[0], reach_m[1], false}; }
};

// The seed runs through the sizes, which of the minimums bind, and how the two groups' reaches compare.
inline SolverCase MakeSolverCase(int seed) {
  constexpr std::array kSizes = {0, 7, 60, 400, 1500, 5000};
  Random random(seed);
  const std::array counts = {5 + random.Index(20), kSizes[seed % kSizes.size()]};
  const int binding = seed / 6 % 4;
  const std::array sizes_m = {8.0, std::array{0.02, 1.0, 8.0}[seed / 24 % 3]};
  SolverCase made{.box = {.keep_weight = 0.75, .relative_gap = 2e-5, .max_sweeps = 300}};
  for (int n = 0; n < kernels::kAxes; ++n) {
    made.box.floor_m[n] = sizes_m[1] * std::pow(10, random.Uniform(-3, -0.5));
    made.box.weight[n] = seed % 5 == 0 ? std::pow(10, random.Uniform(-1, 1)) : 1;
  }
  for (int g = 0; g < kernels::kGroups; ++g) {
    made.box.minimum[g] = (binding >> g & 1) != 0 ? static_cast<int>(counts[g] * random.Uniform(0.3, 0.9)) : 0;
    for (int i = 0; i < counts[g]; ++i) {
      kernels::Axes& reach_m = made.reach_m[g].emplace_back();
      const double faulty = random.Uniform(0, 1) < 0.25 ? random.Uniform(0, 5) : 0;
      const double size_m = sizes_m[g] * std::exp(random.Gaussian(0.5) + faulty);
      for (int n = 0; n < kernels::kAxes; ++n) {
        const bool used = g == kernels::kSatelliteGroup ? n < 3 || n == kernels::kPoseAxes : n < kernels::kPoseAxes;
        reach_m[n] = used ? size_m * std::abs(random.Gaussian(0.5)) : 0;
      }
    }
  }
  return made;
}

}  // namespace ila::testing
