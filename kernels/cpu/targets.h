// The instruction sets that the CPU back end is compiled for. Include it before Highway.
#pragma once

// The bodies keep vectors in structs, which scalable vectors do not allow. A processor with only SSSE3 gets plain code.
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV | HWY_SSSE3)

#include <hwy/targets.h>

#include <vector>

namespace ila::kernels {

// What each function of a dispatch table gives, for the instruction sets that this machine has, the fastest first.
template <typename Steps>
std::vector<Steps> ForSupportedTargets(Steps (*const* table)()) {
  std::vector<Steps> supported;
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::ChosenTarget chosen;
    chosen.Update(target);
    supported.push_back(table[chosen.GetIndex()]());
  }
  return supported;
}

}  // namespace ila::kernels
