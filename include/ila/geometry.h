// Positions and poses.
//
// Frames: ECEF (WGS 84), local east-north-up, body forward-left-up, camera right-down-forward.
#pragma once

#include <Eigen/Core>
#include <Eigen/Geometry>

namespace ila {

// On the WGS 84 ellipsoid.
struct Geodetic {
  double latitude_deg = 0;
  double longitude_deg = 0;
  double height_m = 0;
};

Eigen::Vector3d ToEcef(const Geodetic& place);
Geodetic ToGeodetic(const Eigen::Vector3d& ecef_m);

// A rigid transform. One named a_from_b takes a point's coordinates in b to its coordinates in a.
struct Pose {
  Eigen::Quaterniond rotation = Eigen::Quaterniond::Identity();
  Eigen::Vector3d translation_m = Eigen::Vector3d::Zero();

  [[nodiscard]] Pose Inverse() const;
  Eigen::Vector3d operator*(const Eigen::Vector3d& point_m) const;
  Pose operator*(const Pose& other) const;
};

// A level body's enu_from_body. The heading is clockwise from north.
Eigen::Quaterniond LevelAttitude(double heading_deg);

// The body_from_camera of a camera that looks straight ahead from the body's origin.
inline Pose ForwardCamera() { return {Eigen::Quaterniond(0.5, -0.5, 0.5, -0.5)}; }

}  // namespace ila
