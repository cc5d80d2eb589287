// Prints the seeded problems for solve_with_cvxpy.py, one line of JSON each.
#include <cstdio>
#include <nlohmann/json.hpp>

#include "tests/kernels/solver_cases.h"

int main() try {
  for (int seed = 0; seed < ila::testing::kSolverCases; ++seed) {
    const ila::testing::SolverCase made = ila::testing::MakeSolverCase(seed);
    const nlohmann::json json = {{"floor", made.box.floor_m},
                                 {"weight", made.box.weight},
                                 {"minimum", made.box.minimum},
                                 {"reach", made.reach_m}};
    std::puts(json.dump().c_str());
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
