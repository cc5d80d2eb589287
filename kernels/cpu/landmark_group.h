// One group's landmarks on the CPU: their table, and the passes that the solver and the rounding make over it.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "kernels/backend.h"
#include "kernels/cpu/chunks.h"
#include "kernels/cpu/simd_steps.h"
#include "kernels/cpu/table_storage.h"

namespace ila::kernels {

class LandmarkGroup {
 public:
  LandmarkGroup(const SimdSteps& steps, Workers& workers) : steps_(steps), workers_(workers) {}

  // Makes room for pixels, whose reach the caller writes at the table's start.
  const Table& Reserve(int pixels);

  // The group is those `pixels`, padded to whole vectors, and then the landmarks with these reaches.
  void Compose(int pixels, std::span<const Axes> reaches_m);

  GroupSurvey Survey(const Axes& floor_m);
  GroupSums Sweep(const BoxSolver& solver);
  Rounding Round(const Axes& box_m, double keep_weight, int minimum);

  void ReadChoices(int first, std::size_t count, std::vector<Choice>& choices) const;
  [[nodiscard]] const float* selected() const { return landmarks_.table().At(landmark_column::kSelected, 0); }

 private:
  struct Partial {
    GroupSurvey survey;
    GroupSums sums;
    Rounding rounding;
  };

  void TopUp(int missing, Rounding& rounding);

  const SimdSteps& steps_;
  Workers& workers_;
  TableStorage landmarks_;
  TableStorage open_;  // Each chunk's open landmarks, packed at the chunk's start.
  std::vector<Partial> partials_;
  std::vector<std::uint64_t> candidates_;
  int length_ = 0;
  int eligible_ = 0;
  int open_count_ = 0;
};

}  // namespace ila::kernels
