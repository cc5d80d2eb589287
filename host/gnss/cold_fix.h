// A first position from one epoch's ranges alone.
#pragma once

#include <Eigen/Core>
#include <optional>
#include <span>

#include "ila/packet.h"

namespace ila {

// Least squares with a clock for each constellation and band, less any range that is off by hundreds of metres.
// Returns the antenna's ECEF position, or nothing if the ranges are too few or give no place near the Earth's surface.
std::optional<Eigen::Vector3d> ColdFix(std::span<const Signal> signals);

}  // namespace ila
