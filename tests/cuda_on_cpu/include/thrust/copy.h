// See execution_policy.h.
#pragma once

#include <thrust/execution_policy.h>
#include <thrust/iterator/counting_iterator.h>

namespace thrust {

// It returns the output's end, so it synchronises whatever the policy.
template <typename Policy, typename Predicate>
// NOLINTNEXTLINE(readability-identifier-naming)
int* copy_if(const Policy& policy, counting_iterator<int> first, counting_iterator<int> last, const int* stencil,
             int* out, Predicate wanted) {
  policy.Begin(out, sizeof(int) * (last.value - first.value));
  pretend::Enqueue([&] {
    for (int value = first.value; value < last.value; ++value) {
      if (wanted(*stencil++)) *out++ = value;
    }
  });
  ++pretend::counts().synchronisations;
  pretend::Drain();
  return out;
}

}  // namespace thrust
