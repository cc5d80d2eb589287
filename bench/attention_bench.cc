// The attention step, its parts, and a whole epoch. Names are step/back end/case.
#include <benchmark/benchmark.h>

#include <cstdlib>
#include <nlohmann/json.hpp>

#include "bench/bare_pass.h"
#include "bench/workloads.h"
#include "host/monitor/backends.h"
#include "host/report/output_file.h"
#include "kernels/bodies/host_landmarks.h"
#include "kernels/choice/cuda_loader.h"
#include "kernels/cpu/table_storage.h"
#include "tests/support/heap.h"

namespace ila::bench {
namespace {

constexpr int kPixels = 4722;

struct Case {
  const char* name;
  Policy policy;
  bool many_faults;
  int pixels = kPixels;
};

constexpr std::array kCases = {Case{"ila", Policy::kIla, false}, Case{"ila_faults", Policy::kIla, true},
                               Case{"paper", Policy::kPaper, false}, Case{"paper_faults", Policy::kPaper, true}};

// The pixels' tables, outside any back end.
struct Tables {
  explicit Tables(const AttentionWorkload& workload)
      : scoring({workload.frame.view(), workload.lens, 0}, workload.scoring(), 1) {
    const kernels::Span all{0, static_cast<int>(workload.pixels.size())};
    const kernels::SimdSteps& steps = kernels::SupportedSimdSteps().front();
    pixels.Reserve(kernels::pixel_column::kHistory + 1, all.end);
    landmarks.Reserve(kernels::landmark_column::kCount, all.end);
    WriteKeyPixels({workload.lens, workload.pixels}, pixels.table());
    steps.sample_keyframe({workload.keyframe.view(), workload.lens, 0}, pixels.table(), all);
    steps.score(scoring, pixels.table(), landmarks.table(), all);
  }

  kernels::ScoreArguments scoring;
  kernels::TableStorage pixels;
  kernels::TableStorage landmarks;
};

// For table.py, which gives the same problem to CVXPY.
void WriteProblem(const std::filesystem::path& path, const AttentionWorkload& workload,
                  const kernels::SelectionProblem& problem) {
  const Tables tables(workload);
  std::array<std::vector<kernels::Axes>, 2> reach_m = {
      {{problem.satellite_reach_m.begin(), problem.satellite_reach_m.end()}, {}}};
  for (int i = 0; i < std::ssize(workload.pixels); ++i) {
    kernels::Axes reach{};
    for (int n = 0; n < kernels::kAxes; ++n) reach[n] = *tables.landmarks.table().At(n, i);
    if (std::isfinite(reach[0])) reach_m[1].push_back(reach);
  }
  std::array<int, 2> minimum = problem.box.minimum;
  for (int g = 0; g < 2; ++g) minimum[g] = std::min(minimum[g], static_cast<int>(reach_m[g].size()));
  WriteFile(
      path,
      nlohmann::json{
          {"floor", problem.box.floor_m}, {"weight", problem.box.weight}, {"minimum", minimum}, {"reach", reach_m}}
          .dump());
}

bool Skipped(benchmark::State& state, const Compute& compute) {
  const bool skipped = compute.backend == BackendKind::kCuda && !kernels::LoadCuda().status.ok();
  if (skipped) state.SkipWithError(("skipped: " + std::string(kernels::LoadCuda().status.message())).c_str());
  state.SetLabel(TheClip().source);
  return skipped;
}

// With `solver_only`, the pixels are scored once, and only selection is timed: the solver and the rounding.
void Attend(benchmark::State& state, const Compute& compute, const Case& which, bool solver_only) {
  if (Skipped(state, compute)) return;
  const AttentionWorkload workload = MakeWorkload(which.policy, which.pixels, which.many_faults);
  const std::int64_t heap_before = testing::HeapBytes();
  const std::unique_ptr<kernels::Backend> backend = MakeBackend(compute).value();
  absl::Status status = workload.Load(*backend);
  AttentionStep step(workload, *backend);
  status.Update(step.Run());
  state.counters["bytes_a_pixel"] = static_cast<double>(testing::HeapBytes() - heap_before) / which.pixels;
  kernels::Selection selection;
  for (auto _ : state) status.Update(solver_only ? backend->Select(step.problem(), selection) : step.Run());

  kernels::PixelReport report;
  status.Update(backend->ReadPixels(false, report));
  if (!status.ok()) state.SkipWithError(status.ToString().c_str());
  std::uint32_t digest = 0;
  for (const kernels::Choice& choice : report.choice) digest = 31 * digest + (choice.selected ? 1 : 0);
  state.counters.insert({{"selected_digest", digest},
                         {"faulty", step.selection().pixels_faulty},
                         {"sweeps", step.selection().relaxed.sweeps},
                         {"objective", step.selection().relaxed.objective}});
  if (const char* folder = std::getenv("ILA_BENCH_PROBLEMS"); folder != nullptr && solver_only)
    WriteProblem(std::filesystem::path(folder) / which.name, workload, step.problem());
}

void Limit(benchmark::State& state) {
  const AttentionWorkload workload = MakeWorkload(Policy::kIla, kPixels, false);
  const Tables tables(workload);
  for (auto _ : state) benchmark::DoNotOptimize(BarePass(tables.scoring.warp, tables.pixels.table(), kPixels));
}

// One iteration is the whole clip.
void Epochs(benchmark::State& state, const Compute& compute) {
  if (Skipped(state, compute)) return;
  double pixels = 0;
  double vision_s = 0;
  double rest_s = 0;
  for (auto _ : state) {
    const std::unique_ptr<Monitor> monitor = Monitor::Create(TheClip().setup, compute).value();
    pixels = 0;
    for (const Packet& packet : TheClip().packets) {
      const Reply reply = monitor->Attend(packet).value();
      pixels += reply.pixels.total;
      const Timings& took = reply.timings;
      vision_s += took.align_s + took.attend_s + took.keyframe_s;
      rest_s += took.predict_s + took.update_s + took.bound_s;
    }
  }
  const auto epochs = static_cast<double>(TheClip().packets.size());
  state.counters.insert(
      {{"epochs", epochs}, {"pixels", pixels / (epochs - 1)}, {"vision_share", vision_s / (vision_s + rest_s)}});
}

template <typename... Arguments>
void Register(const std::string& name, Arguments... arguments) {
  benchmark::RegisterBenchmark(name.c_str(), arguments...)->Unit(benchmark::kMicrosecond)->UseRealTime();
}

// NOLINTNEXTLINE(bugprone-throwing-static-initialization): as the library's own macros register
[[maybe_unused]] const bool kRegistered = [] {
  Register("limit", Limit);
  for (const auto& [name, backend] : {std::pair<std::string, BackendKind>{"reference", BackendKind::kReference},
                                      {"cpu", BackendKind::kCpu},
                                      {"cuda", BackendKind::kCuda}}) {
    for (const Case& which : kCases)
      Register("attention/" + name + "/" + which.name, Attend, Compute{backend, 1}, which, false);
    if (backend == BackendKind::kReference) continue;
    for (const Case& which : kCases)
      Register("solver/" + name + "/" + which.name, Attend, Compute{backend, 1}, which, true);
    Register("epoch/" + name, Epochs, Compute{backend, 1});
    for (const int pixels : {50'000, 500'000})
      Register("large/" + name + "/" + std::to_string(pixels), Attend, Compute{backend, 1},
               Case{"", Policy::kIla, true, pixels}, false);
  }
  Register("large/cpu/two_threads", Attend, Compute{BackendKind::kCpu, 2}, Case{"", Policy::kIla, true, 500'000},
           false);
  return true;
}();

}  // namespace
}  // namespace ila::bench
