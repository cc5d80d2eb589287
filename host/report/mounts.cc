#include "host/report/mounts.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "host/geometry/frames.h"

namespace ila {
namespace {

std::string WithBounds(const Eigen::Vector3d& values, const Eigen::Vector3d& bounds, int decimals) {
  std::string text;
  for (int n = 0; n < 3; ++n)
    absl::StrAppendFormat(&text, "%s%.*f ± %.*f", n > 0 ? ", " : "", decimals, values[n], decimals, bounds[n]);
  return text;
}

}  // namespace

std::optional<MountAngles> AnglesOf(const Mount& mount) {
  if (!mount.body_from_sensor) return std::nullopt;
  const Eigen::Quaterniond ahead =
      mount.sensor == Sensor::kCamera ? ForwardCamera().rotation : Eigen::Quaterniond::Identity();
  return MountAngles{YawPitchRollDeg(*mount.body_from_sensor * ahead.conjugate()), mount.rotation_bound_deg.reverse()};
}

void KeepLatest(std::span<const Mount> mounts, std::vector<Mount>& latest) {
  for (const Mount& mount : mounts) {
    const auto same = std::ranges::find(latest, mount.sensor, &Mount::sensor);
    (same == latest.end() ? latest.emplace_back() : *same) = mount;
  }
}

std::string Describe(const Mount& mount) {
  std::string text;
  if (const std::optional<MountAngles> angles = AnglesOf(mount))
    text += "yaw, pitch and roll " + WithBounds(angles->yaw_pitch_roll_deg, angles->bound_deg, 1) + " degrees; ";
  if (mount.in_body_m) text += "at " + WithBounds(*mount.in_body_m, mount.in_body_bound_m, 2) + " m; ";
  return text + absl::StrFormat("stamped %.3f ± %.3f s late", mount.delay_s, mount.delay_bound_s);
}

}  // namespace ila
