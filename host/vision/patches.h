// The arithmetic of matching 8x8 patches, on the widest vectors that the processor has.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace ila {

inline constexpr int kPatchSide = 8;
inline constexpr int kPatchArea = kPatchSide * kPatchSide;

// A keyframe's patch and its gradients, each less its mean, with the sums of their products.
struct PatchTemplate {
  std::array<float, kPatchArea> grey;
  std::array<float, kPatchArea> across;
  std::array<float, kPatchArea> down;
  float grey2;
  float across2;
  float mixed;
  float down2;
};

// Sums over error = gain * image - template.
struct PatchError {
  float across;  // Times the template's gradients.
  float down;
  float variance;  // About its own mean.
};

// It also reads the pixels around the patch, whose first one is `corner`.
void MakeTemplate(const std::uint8_t* corner, std::ptrdiff_t stride, PatchTemplate& made);

// The image's patch is `right` and `below` of a pixel on from `corner`.
PatchError ComparePatch(const PatchTemplate& wanted, const std::uint8_t* corner, std::ptrdiff_t stride, float right,
                        float below, float gain);

}  // namespace ila
