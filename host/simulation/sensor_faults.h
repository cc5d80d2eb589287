// Ordinary faults and mistakes, laid over a drive.
#pragma once

#include <array>
#include <string_view>

#include "host/datasets/drive.h"

namespace ila {

enum class FaultKind : std::uint8_t {
  kSpeedScale,     // The speeds are multiplied by the size.
  kUnsignedSpeed,  // They have no sign in reverse.
  kTurnScale,      // The turn rates are multiplied by the size.
  kOdometryDelay,  // Odometry is stamped this many seconds late.
  kStartOffset,    // The start is this many metres to the north-east.
  kStartHeading,   // Its heading is off by this many degrees.
  kCameraDelay,    // The frames are stamped this many seconds late.
  kCameraFrozen,   // One frame is sent again and again.
  kCameraUpsideDown,
  kCameraFocal,  // The calibration's focal length is multiplied by the size.
  kImuFrozen,    // One reading is sent again and again.
  kImuTurnScale,
  kImuKnocked,  // It turns in its holder by this many degrees, about its own x axis.
  kGnssLeap,    // All signals agree on a place this many metres to the east.
  kGnssPull,    // That place moves away at this many metres a second.
};

struct SensorFault {
  FaultKind kind = FaultKind::kSpeedScale;
  double size = 0;
  // From the drive's first record. The start and the calibration are wrong throughout.
  double from_s = 0;
  double to_s = HUGE_VAL;
};

// Those that `ila demo --fault` shows.
inline constexpr std::array<std::pair<std::string_view, SensorFault>, 6> kDemoFaults = {
    {{"speed-stuck", {FaultKind::kSpeedScale, 0, 30, 40}},
     {"speed-in-kmh", {FaultKind::kSpeedScale, 3.6}},
     {"turn-sign", {FaultKind::kTurnScale, -1, 30}},
     {"wrong-start", {FaultKind::kStartOffset, 100}},
     {"camera-frozen", {FaultKind::kCameraFrozen, 0, 30, 40}},
     {"spoofing", {FaultKind::kGnssLeap, 300, 30, 45}}}};

void Spoil(const SensorFault& fault, Drive& drive);

}  // namespace ila
