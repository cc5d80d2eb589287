// What kernels/bodies/match-inl.h needs beyond kernels/cpu/lanes-inl.h. Included once for each instruction set.

#define ILA_LAMBDA HWY_ATTR __attribute__((always_inline))

ILA_LANE float Total(Real value) { return hn::GetLane(hn::SumOfLanes(RealTag(), value)); }

// The next kLanes pixels of a patch, which may be two of its rows.
template <typename Bytes = hn::Rebind<std::uint8_t, RealTag>>
ILA_LANE Real LoadGreys(const std::uint8_t* from, [[maybe_unused]] std::ptrdiff_t stride) {
#if HWY_TARGET != HWY_SCALAR
  if constexpr (kLanes > kPatchSide) {
    const hn::Half<Bytes> row;
    return hn::ConvertTo(
        RealTag(), hn::PromoteTo(WordTag(), hn::Combine(Bytes(), hn::LoadU(row, from + stride), hn::LoadU(row, from))));
  }
#endif
  return hn::ConvertTo(RealTag(), hn::PromoteTo(WordTag(), hn::LoadU(Bytes(), from)));
}

// Highway 1.0 has no sum of absolute differences, which is the whole cost of the search.
#ifdef __SSE2__
struct PairedPatch {
  __m128i rows[kPatchSide / 2];
};

ILA_LANE PairedPatch LoadPaired(const std::uint8_t* corner, std::ptrdiff_t row_bytes) {
  PairedPatch patch;
  for (std::ptrdiff_t n = 0; n < kPatchSide / 2; ++n)
    patch.rows[n] = _mm_loadu_si128(reinterpret_cast<const __m128i*>(corner + 2 * n * row_bytes));
  return patch;
}

ILA_LANE int PatchDifference(const PairedPatch& wanted, const std::uint8_t* corner, std::ptrdiff_t row_bytes) {
  const PairedPatch other = LoadPaired(corner, row_bytes);
  __m128i sum = _mm_setzero_si128();
  for (int n = 0; n < kPatchSide / 2; ++n) sum = _mm_add_epi32(sum, _mm_sad_epu8(wanted.rows[n], other.rows[n]));
  return _mm_cvtsi128_si32(_mm_add_epi32(sum, _mm_unpackhi_epi64(sum, sum)));
}
#else
#include "kernels/bodies/plain_patches-inl.h"
#endif
