#include "bench/bare_pass.h"

#include <cmath>

#include "kernels/cpu/simd_steps.h"
#include "kernels/cpu/targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "bench/bare_pass.cc"
#include <hwy/foreach_target.h>
// foreach_target.h comes first.
#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ila::kernels::HWY_NAMESPACE {
namespace bare {

#include "kernels/cpu/lanes-inl.h"
// The bodies need the lanes.
#include "kernels/bodies/pixel-inl.h"

}  // namespace bare

// The compiler drops what the sum does not use: the noise, the masks and the depth's Jacobian.
float BareLanes(const WarpArguments& warp, const Table& pixels, int count) {
  bare::Real sum = bare::Splat(0);
  for (int i = 0; i < count; i += bare::kLanes) {
    const auto row = bare::LinearizePixel(warp, pixels, i).row;
    sum = sum + (((row[0] + row[1]) + (row[2] + row[3])) + ((row[4] + row[5]) + row[kUnknowns]));
  }
  return bare::hn::GetLane(bare::hn::SumOfLanes(bare::RealTag(), sum));
}

}  // namespace ila::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ila::kernels {

HWY_EXPORT(BareLanes);

static float Dispatch(const WarpArguments& warp, const Table& pixels, int count) {
  return HWY_DYNAMIC_DISPATCH(BareLanes)(warp, pixels, count);
}

}  // namespace ila::kernels

float ila::bench::BarePass(const kernels::WarpArguments& warp, const kernels::Table& pixels, int count) {
  return kernels::Dispatch(warp, pixels, count);
}
#endif
