// The relaxation and its rounding, on the device.
#pragma once

#include "kernels/backend.h"
#include "kernels/cuda/ordering.cuh"
#include "kernels/cuda/pixels.cuh"
#include "kernels/solver/box_solver.h"

namespace ila::kernels::cuda {

// All that comes back of a selection, but for the choices among the host's own landmarks.
struct SelectionResult {
  BoxSolution relaxed;
  Axes rounded_box_m;
  std::array<int, kGroups> eligible;
  std::array<int, kGroups> selected;
  int pixels_in_view;
  int pixels_faulty;
  int pixels_selected;
  bool unsolved;
};

struct SolverState {
  BoxSolver solver;
  std::array<int, kGroups> open_counts;
  SelectionResult result;
};

class Selector {
 public:
  Selector(Stream& stream, Ordering& ordering) : stream_(stream), ordering_(ordering) {}

  // Synchronises once, again if rounding has to top up, and again for every further 32 sweeps of a large set.
  absl::Status Select(const Pixels& pixels, const SelectionProblem& problem, Selection& selection);

 private:
  Landmarks Compose(const Pixels& pixels, const SelectionProblem& problem);
  void Survey(const Pixels& pixels, const Landmarks& landmarks, const BoxProblem& box);
  void Sweep(const Landmarks& landmarks);
  // Rounds, if there is a weight to keep; then totals the selected landmarks, and fetches the result.
  absl::Status Finish(const Landmarks& landmarks, std::optional<double> keep_weight);

  Stream& stream_;
  Ordering& ordering_;
  Upload<float> others_upload_;
  Buffer<float> others_;
  Buffer<int> is_open_;
  Buffer<float> partials_;
  Buffer<SolverState> state_;
  Download<SelectionResult> result_download_;
  Download<float> choices_download_;
  const SelectionResult* result_ = nullptr;
  const float* choices_ = nullptr;
};

}  // namespace ila::kernels::cuda
