#include "host/vision/patches.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "host/vision/patches.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ila::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using RowTag = hn::CappedTag<float, kPatchSide>;
using Row = hn::Vec<RowTag>;

HWY_INLINE Row LoadGrey(const std::uint8_t* from) {
  return hn::ConvertTo(
      RowTag(), hn::PromoteTo(hn::RebindToSigned<RowTag>(), hn::LoadU(hn::Rebind<std::uint8_t, RowTag>(), from)));
}

HWY_INLINE float Total(Row row) { return hn::GetLane(hn::SumOfLanes(RowTag(), row)); }
HWY_INLINE int Step() { return static_cast<int>(hn::Lanes(RowTag())); }

HWY_INLINE void Centre(Row sums, std::array<float, kPatchArea>& values) {
  const Row mean = hn::Set(RowTag(), Total(sums) / kPatchArea);
  for (int i = 0; i < kPatchArea; i += Step())
    hn::StoreU(hn::Sub(hn::LoadU(RowTag(), &values[i]), mean), RowTag(), &values[i]);
}

HWY_INLINE float Dot(const std::array<float, kPatchArea>& a, const std::array<float, kPatchArea>& b) {
  Row sums = hn::Zero(RowTag());
  for (int i = 0; i < kPatchArea; i += Step())
    sums = hn::MulAdd(hn::LoadU(RowTag(), &a[i]), hn::LoadU(RowTag(), &b[i]), sums);
  return Total(sums);
}

}  // namespace

void MakeTemplateLanes(const std::uint8_t* corner, std::ptrdiff_t stride, PatchTemplate& made) {
  const RowTag tag;
  Row greys = hn::Zero(tag);
  Row acrosses = greys;
  Row downs = greys;
  for (int i = 0; i < kPatchArea; i += Step()) {
    const std::uint8_t* at = corner + i / kPatchSide * stride + i % kPatchSide;
    const Row grey = LoadGrey(at);
    const Row across = hn::Mul(hn::Sub(LoadGrey(at + 1), LoadGrey(at - 1)), hn::Set(tag, 0.5F));
    const Row down = hn::Mul(hn::Sub(LoadGrey(at + stride), LoadGrey(at - stride)), hn::Set(tag, 0.5F));
    hn::StoreU(grey, tag, &made.grey[i]);
    hn::StoreU(across, tag, &made.across[i]);
    hn::StoreU(down, tag, &made.down[i]);
    greys = hn::Add(greys, grey);
    acrosses = hn::Add(acrosses, across);
    downs = hn::Add(downs, down);
  }
  Centre(greys, made.grey);
  Centre(acrosses, made.across);
  Centre(downs, made.down);
  made.grey2 = Dot(made.grey, made.grey);
  made.across2 = Dot(made.across, made.across);
  made.mixed = Dot(made.across, made.down);
  made.down2 = Dot(made.down, made.down);
}

PatchError ComparePatchLanes(const PatchTemplate& wanted, const std::uint8_t* corner, std::ptrdiff_t stride,
                             float right, float below, float gain) {
  const RowTag tag;
  const auto between = [&](const std::uint8_t* at) HWY_ATTR {
    return hn::MulAdd(LoadGrey(at + 1), hn::Set(tag, gain * right),
                      hn::Mul(LoadGrey(at), hn::Set(tag, gain * (1 - right))));
  };
  Row across = hn::Zero(tag);
  Row down = across;
  Row sum = across;
  Row sum2 = across;
  for (int u = 0; u < kPatchSide; u += Step()) {
    Row upper = between(corner + u);
    for (int v = 0; v < kPatchSide; ++v) {
      const Row lower = between(corner + (v + 1) * stride + u);
      const int i = v * kPatchSide + u;
      const Row error =
          hn::Sub(hn::MulAdd(hn::Sub(lower, upper), hn::Set(tag, below), upper), hn::LoadU(tag, &wanted.grey[i]));
      across = hn::MulAdd(error, hn::LoadU(tag, &wanted.across[i]), across);
      down = hn::MulAdd(error, hn::LoadU(tag, &wanted.down[i]), down);
      sum = hn::Add(sum, error);
      sum2 = hn::MulAdd(error, error, sum2);
      upper = lower;
    }
  }
  const float mean = Total(sum) / kPatchArea;
  return {Total(across), Total(down), Total(sum2) / kPatchArea - mean * mean};
}

}  // namespace ila::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ila {

HWY_EXPORT(MakeTemplateLanes);
HWY_EXPORT(ComparePatchLanes);

void MakeTemplate(const std::uint8_t* corner, std::ptrdiff_t stride, PatchTemplate& made) {
  HWY_DYNAMIC_DISPATCH(MakeTemplateLanes)(corner, stride, made);
}

PatchError ComparePatch(const PatchTemplate& wanted, const std::uint8_t* corner, std::ptrdiff_t stride, float right,
                        float below, float gain) {
  return HWY_DYNAMIC_DISPATCH(ComparePatchLanes)(wanted, corner, stride, right, below, gain);
}

}  // namespace ila
#endif
