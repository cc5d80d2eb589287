#include "kernels/cpu/cpu_backend.h"

#include "host/simulation/attention_workload.h"
#include "kernels/reference/reference_backend.h"
#include "tests/kernels/backend_suite.h"

namespace ila::testing {
namespace {

// The reference is here for the tests that compare with CVXPY and with known answers.
std::vector<BackendUnderTest> HostBackends() {
  std::vector<BackendUnderTest> backends = {
      {"reference", [](std::string&) { return kernels::MakeReferenceBackend(); }}};
  const std::vector<std::string> targets = kernels::CpuTargets();
  for (std::size_t target = 0; target < targets.size(); ++target) {
    backends.push_back({targets[target], [target](std::string&) { return kernels::MakeCpuBackend(1, target); }});
  }
  return backends;
}

INSTANTIATE_TEST_SUITE_P(Host, BackendSuite, ::testing::ValuesIn(HostBackends()), ::testing::PrintToStringParamName());

TEST(CpuBackend, ThreadsChangeNoBit) {
  const AttentionWorkload workload = RenderedWorkload({.policy = Policy::kPaper}, 50'000);
  std::array<kernels::PixelReport, 2> reports;
  std::array<kernels::RegionFit, 2> fits;
  std::array<kernels::Alignment, 2> alignments;
  for (int run = 0; run < 2; ++run) {
    const auto backend = kernels::MakeCpuBackend(1 + run);
    ILA_ASSERT_OK(workload.Load(*backend));
    ILA_ASSERT_OK(backend->Align({workload.warp, workload.scoring().noise}, alignments[run]));
    ILA_ASSERT_OK(AttentionStep(workload, *backend).Run());
    ILA_ASSERT_OK(backend->FitRegions(fits[run]));
    ILA_ASSERT_OK(backend->ReadPixels(false, reports[run]));
  }
  EXPECT_EQ(alignments[0].sums, alignments[1].sums);
  EXPECT_EQ(fits[0].step, fits[1].step);
  for (std::size_t i = 0; i < workload.pixels.size(); ++i) {
    ASSERT_EQ(reports[0].choice[i].weight, reports[1].choice[i].weight);
    ASSERT_EQ(reports[0].choice[i].selected, reports[1].choice[i].selected);
  }
}

}  // namespace
}  // namespace ila::testing
