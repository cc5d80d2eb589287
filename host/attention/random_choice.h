// The baseline that keeps as many landmarks as the attention did, and draws them at random.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "host/geometry/random.h"
#include "kernels/backend.h"

namespace ila {

// Selects `count` of `choices`, among the places in `candidates`, and none of the others.
inline void DrawChoices(std::vector<int> candidates, int count, Random& random, std::span<kernels::Choice> choices) {
  std::fill(choices.begin(), choices.end(), kernels::Choice{});
  for (; count > 0 && !candidates.empty(); --count) {
    std::swap(candidates[random.Index(candidates.size())], candidates.back());
    choices[candidates.back()] = {1, true};
    candidates.pop_back();
  }
}

inline int CountSelected(std::span<const kernels::Choice> choices) {
  return static_cast<int>(
      std::count_if(choices.begin(), choices.end(), [](const auto& choice) { return choice.selected; }));
}

}  // namespace ila
