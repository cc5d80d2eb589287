// The one list of the checks.
#pragma once

#include <array>
#include <tuple>

#include "host/checks/base_check.h"
#include "host/checks/camera_check.h"
#include "host/checks/drift_check.h"
#include "host/checks/gnss_check.h"
#include "host/checks/imu_checks.h"
#include "host/checks/position_check.h"
#include "host/checks/ranges_check.h"

namespace ila {

// They are heard in this order: what a sensor shows by itself first, and the position, which any can spoil, last.
inline auto MakeChecks() {
  return std::tuple(GnssCheck(), BaseCheck(), ImuOwnCheck(), CameraOwnCheck(), RangesCheck(Sensor::kOdometry),
                    RangesCheck(Sensor::kCamera), CameraCheck(), ImuOdometryCheck(), DriftCheck(), PositionCheck());
}

class Panel {
  decltype(MakeChecks()) checks_ = MakeChecks();

 public:
  [[nodiscard]] auto checks() {
    return std::apply([](auto&... own) { return std::array{static_cast<Check*>(&own)...}; }, checks_);
  }
  [[nodiscard]] auto checks() const {
    return std::apply([](const auto&... own) { return std::array{static_cast<const Check*>(&own)...}; }, checks_);
  }
};

}  // namespace ila
