// Rotations, local frames and time units.
#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>

#include "ila/geometry.h"

namespace ila {

using Vector6d = Eigen::Vector<double, 6>;
using Matrix6d = Eigen::Matrix<double, 6, 6>;

inline constexpr double kRadPerDeg = std::numbers::pi / 180;
inline constexpr std::int64_t kNsPerS = 1'000'000'000;

constexpr double Seconds(std::int64_t duration_ns) { return static_cast<double>(duration_ns) / kNsPerS; }
inline std::int64_t Nanoseconds(double duration_s) { return std::llround(duration_s * kNsPerS); }

// Cross(a) b = a x b
Eigen::Matrix3d Cross(const Eigen::Vector3d& a);

// Between a rotation and its axis times its angle.
Eigen::Quaterniond Exp(const Eigen::Vector3d& rotation_rad);
Eigen::Vector3d Log(const Eigen::Quaterniond& rotation);

// A turn about z, then about the new y, then about the new x, and back to those three angles.
Eigen::Quaterniond FromYawPitchRollDeg(const Eigen::Vector3d& angles_deg);
Eigen::Vector3d YawPitchRollDeg(const Eigen::Quaterniond& rotation);

// Between a steady motion and its shift in the frame of its middle, followed by its turn.
Vector6d Twist(const Pose& step);
Pose FromTwist(const Vector6d& twist);

// The pose after this share of a steady, turning motion from the identity to `pose`.
Pose PartOf(const Pose& pose, double share);

// Takes a small step of a frame b in itself, a shift and then a turn, to the step that it is for a rigidly joined a.
Matrix6d Adjoint(const Pose& a_from_b);

// The east-north-up frame at a place.
Pose EcefFromEnu(const Geodetic& place);

// Normal gravity, with the centrifugal part.
Eigen::Vector3d GravityEcefMps2(const Eigen::Vector3d& ecef_m);
// The Earth's turn.
Eigen::Vector3d EarthTurnEcefRadps();

// Clockwise from north, in [0, 360).
double HeadingDeg(const Eigen::Quaterniond& enu_from_body);

// In the level plane at `from`.
Eigen::Vector2d HorizontalOffsetM(const Geodetic& from, const Geodetic& to);

}  // namespace ila
