// An error that one step adds to some axes, and that the next step takes back. It is that of guessing what a late
// sensor has not yet told: it is in the bound, and does not add up.
#pragma once

#include <span>

#include "host/estimation/filter.h"

namespace ila {

// The block has an axis for each of `axes`, of which one may be the body's yaw.
void AddTransient(const BlockType& type, std::span<const int> axes, const Eigen::VectorXd& variances, Filter& filter);
void RetractTransient(const BlockType& type, std::span<const int> axes, Filter& filter);

}  // namespace ila
