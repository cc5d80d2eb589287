// Counts this program's calls of malloc, which new and Eigen both go through.
#include <gtest/gtest.h>

#include <cerrno>

#include "host/simulation/attention_workload.h"
#include "kernels/cpu/cpu_backend.h"

namespace {
thread_local std::int64_t allocations = 0;
}  // namespace

extern "C" {
void* __libc_malloc(std::size_t size);
void* __libc_calloc(std::size_t count, std::size_t size);
void* __libc_realloc(void* memory, std::size_t size);

// NOLINTBEGIN(readability-identifier-naming)
void* malloc(std::size_t size) { return ++allocations, __libc_malloc(size); }
void* calloc(std::size_t count, std::size_t size) { return ++allocations, __libc_calloc(count, size); }
void* realloc(void* memory, std::size_t size) { return ++allocations, __libc_realloc(memory, size); }
// NOLINTEND(readability-identifier-naming)
}

namespace ila::testing {
namespace {

TEST(AttentionStep, AllocatesNothingInSteadyState) {
  for (const Policy policy : {Policy::kIla, Policy::kPaper}) {
    const AttentionWorkload workload = RenderedWorkload({.policy = policy}, 4722);
    const auto backend = kernels::MakeCpuBackend(1);
    ASSERT_TRUE(workload.Load(*backend).ok());
    AttentionStep step(workload, *backend);
    std::int64_t before = allocations;
    ASSERT_TRUE(step.Run().ok());
    EXPECT_GT(allocations, before);  // The count works.
    before = allocations;
    for (int epoch = 0; epoch < 20; ++epoch) step.Run().IgnoreError();
    EXPECT_EQ(allocations, before);
  }
}

}  // namespace
}  // namespace ila::testing
