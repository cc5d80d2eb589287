// The difference of two patches of paired rows, in plain code.

using PairedPatch = const std::uint8_t*;

ILA_LANE PairedPatch LoadPaired(const std::uint8_t* corner, std::ptrdiff_t /*row_bytes*/) { return corner; }

ILA_LANE int PatchDifference(PairedPatch wanted, const std::uint8_t* corner, std::ptrdiff_t row_bytes) {
  int sum = 0;
  for (std::ptrdiff_t row = 0; row < kPatchSide; row += 2) {
    for (int i = 0; i < 2 * kPatchSide; ++i) sum += abs(wanted[row * row_bytes + i] - corner[row * row_bytes + i]);
  }
  return sum;
}
