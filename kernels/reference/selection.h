// The reference's relaxation and rounding.
#pragma once

#include <array>
#include <vector>

#include "kernels/backend.h"

namespace ila::kernels::reference {

struct Group {
  std::vector<Axes> reach_m;
  std::vector<Choice> choices;
};

// Fills each group's choices, and the selection's two boxes.
void SelectLandmarks(const BoxProblem& problem, std::array<Group, kGroups>& groups, Selection& selection);

}  // namespace ila::kernels::reference
