// The mounts and delays that a run has found, as the configuration's keys count them.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "ila/reply.h"

namespace ila {

// A camera's are from looking straight ahead. The bounds are about the body's up, left and forward.
struct MountAngles {
  Eigen::Vector3d yaw_pitch_roll_deg;
  Eigen::Vector3d bound_deg;
};

std::optional<MountAngles> AnglesOf(const Mount& mount);

// Replaces each sensor's entry in `latest`, and keeps those that the reply has nothing for.
void KeepLatest(std::span<const Mount> mounts, std::vector<Mount>& latest);

// Such as "yaw, pitch and roll 90.1 ± 0.4, 0.2 ± 0.3, 0 ± 4 degrees; stamped 0.27 ± 0.01 s late".
std::string Describe(const Mount& mount);

}  // namespace ila
