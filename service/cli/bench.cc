#include <chrono>
#include <cstdio>

#include "host/geometry/statistics.h"
#include "host/monitor/backends.h"
#include "host/simulation/attention_workload.h"
#include "service/cli/commands.h"

namespace ila::cli {
namespace {

struct Timing {
  std::string backend;
  double median_us = 0;
  kernels::Selection selection;
};

Timing Time(const AttentionWorkload& workload, const Compute& compute) {
  constexpr std::size_t kLeastRuns = 11;
  constexpr double kLeastTotalUs = 5e5;
  const std::unique_ptr<kernels::Backend> backend = Take(MakeBackend(compute));
  Check(workload.Load(*backend));
  AttentionStep step(workload, *backend);
  std::vector<double> runs_us;
  double total_us = 0;
  while (runs_us.size() < kLeastRuns || total_us < kLeastTotalUs) {
    const auto start = std::chrono::steady_clock::now();
    Check(step.Run());
    runs_us.push_back(std::chrono::duration<double, std::micro>(std::chrono::steady_clock::now() - start).count());
    total_us += runs_us.back();
  }
  return {backend->Name(), Median(runs_us), step.selection()};
}

}  // namespace

void Bench(const Shared& shared, const BenchFlags& flags) {
  const AttentionWorkload workload = RenderedWorkload(shared.config.options, flags.landmarks);
  const Timing timing = Time(workload, shared.compute);
  const double reference_us = shared.compute.backend == BackendKind::kReference
                                  ? timing.median_us
                                  : Time(workload, {BackendKind::kReference}).median_us;
  if (flags.json) {
    std::printf(
        "{\"median_us\": %.1f, \"reference_median_us\": %.1f, \"backend\": \"%s\", \"landmarks\": %d, \"selected\": "
        "%d}\n",
        timing.median_us, reference_us, timing.backend.c_str(), flags.landmarks, timing.selection.pixels_selected);
    return;
  }
  std::printf(
      "One attention step for %d pixels and 8 satellites: %d pixels faulty, %d selected, %d solver sweeps.\n"
      "%s takes %.1f us and reference %.1f us, which is %.1f times as long.\n",
      flags.landmarks, timing.selection.pixels_faulty, timing.selection.pixels_selected,
      timing.selection.relaxed.sweeps, timing.backend.c_str(), timing.median_us, reference_us,
      reference_us / timing.median_us);
}

}  // namespace ila::cli
