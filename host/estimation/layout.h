// Where each part of the state is, and the names of the error set's sources.
#pragma once

#include "host/sets/carried_set.h"

namespace ila {

// Vectors are in the estimator's east-north-up frame unless they say otherwise. Attitude errors are small rotations:
// truth = Exp(error) * estimate.
namespace axis {
inline constexpr int kPosition = 0;
inline constexpr int kAttitude = 3;
inline constexpr int kYaw = 5;
inline constexpr int kVelocity = 6;
// While the heading is unknown, the attitude is relative to an arbitrary level frame, and these two are the cosine
// and sine of that frame's yaw. They are free, which keeps the model linear. Otherwise they are exactly (1, 0).
inline constexpr int kHeading = 9;
inline constexpr int kGyroBias = 11;  // Body frame.
inline constexpr int kScale = 14;     // True distance over odometry's, less one.
inline constexpr int kClock = 15;     // What all receiver clocks share.
inline constexpr int kDrift = 16;
inline constexpr int kKeyframePosition = 17;
inline constexpr int kKeyframeAttitude = 20;
// What the keyframe's depth errors do to a fix, for each metre from the keyframe: a shift, then a turn.
inline constexpr int kKeyframeBias = 23;
inline constexpr int kKeyframeScale = 29;
inline constexpr int kCameraDrift = 30;  // A constant turn a metre, in the body frame. Bounded, never estimated.
// After these come the slots: each receiver clock's offset and each satellite's bias, for as long as they are seen.
inline constexpr int kFixed = 33;
}  // namespace axis

// Each name starts a run of consecutive sources.
namespace source {
inline constexpr Source kReset = 0;  // Plus the axis.
inline constexpr Source kSlotReset = 40;
inline constexpr Source kSlip = 50;

inline constexpr Source kAcceleration = 70;
inline constexpr Source kTurn = 80;
inline constexpr Source kVision = 90;
inline constexpr Source kRangeRate = 100;
inline constexpr Source kMotion = 10'000;
inline constexpr Source kPrior = 20'000;
inline constexpr Source kRange = 1'000'000;  // Plus the signal's key.

}  // namespace source

}  // namespace ila
