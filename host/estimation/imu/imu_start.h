// Hands the pose over to the IMU: adds its states, and ties its attitude to the body's.
#pragma once

#include "host/estimation/imu/imu_aligner.h"
#include "host/estimation/vehicle.h"

namespace ila {

// Whether the IMU's axes in the body are configured, or have been found.
bool IsImuMountKnown(const Vehicle& vehicle);

// Takes the direction of travel for the heading, if that is plain. The vehicle must be going forward.
bool TakeCourseForHeading(double turn_radps, Vehicle& vehicle);

// Of the mount, the heading and `found`, it takes two, and works out the third. `edge` is the IMU's last sample, and
// `time_ns` the state's.
void StartImu(const std::optional<ImuAlignment>& found, const ImuSample& edge, std::int64_t time_ns, Vehicle& vehicle);

}  // namespace ila
