// The reference's grey conversion, rectification and picking.
#pragma once

#include "kernels/backend.h"
#include "kernels/reference/photometric.h"

namespace ila::kernels::reference {

// `brightest` is the largest 16-bit value so far.
Image ToPinholeGrey(const RawFrame& frame, const Optics& optics, int& brightest);

int MedianGrey(const Image& image);

std::vector<Candidate> PickCandidates(const Image& image, std::span<const std::uint8_t> mask, int count);

}  // namespace ila::kernels::reference
