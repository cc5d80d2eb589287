#include "host/geometry/frames.h"

#include <GeographicLib/Geocentric.hpp>
#include <GeographicLib/NormalGravity.hpp>
#include <vector>

namespace ila {

// Inline, these three would cost every file that sees a pose a second or two of compiling.
Pose Pose::Inverse() const { return {rotation.conjugate(), rotation.conjugate() * -translation_m}; }

Eigen::Vector3d Pose::operator*(const Eigen::Vector3d& point_m) const { return rotation * point_m + translation_m; }

Pose Pose::operator*(const Pose& other) const {
  return {(rotation * other.rotation).normalized(), *this * other.translation_m};
}

Eigen::Vector3d ToEcef(const Geodetic& place) {
  Eigen::Vector3d ecef_m;
  GeographicLib::Geocentric::WGS84().Forward(place.latitude_deg, place.longitude_deg, place.height_m, ecef_m.x(),
                                             ecef_m.y(), ecef_m.z());
  return ecef_m;
}

Geodetic ToGeodetic(const Eigen::Vector3d& ecef_m) {
  Geodetic place;
  GeographicLib::Geocentric::WGS84().Reverse(ecef_m.x(), ecef_m.y(), ecef_m.z(), place.latitude_deg,
                                             place.longitude_deg, place.height_m);
  return place;
}

Pose EcefFromEnu(const Geodetic& place) {
  Eigen::Vector3d ecef_m;
  std::vector<double> rotation(9);
  GeographicLib::Geocentric::WGS84().Forward(place.latitude_deg, place.longitude_deg, place.height_m, ecef_m.x(),
                                             ecef_m.y(), ecef_m.z(), rotation);
  return {Eigen::Quaterniond(Eigen::Matrix3d(Eigen::Matrix3d::Map(rotation.data()).transpose())), ecef_m};
}

Eigen::Vector3d GravityEcefMps2(const Eigen::Vector3d& ecef_m) {
  Eigen::Vector3d gravity;
  GeographicLib::NormalGravity::WGS84().U(ecef_m.x(), ecef_m.y(), ecef_m.z(), gravity.x(), gravity.y(), gravity.z());
  return gravity;
}

Eigen::Vector3d EarthTurnEcefRadps() { return {0, 0, GeographicLib::NormalGravity::WGS84().AngularVelocity()}; }

Eigen::Quaterniond LevelAttitude(double heading_deg) { return Exp({0, 0, (90 - heading_deg) * kRadPerDeg}); }

double HeadingDeg(const Eigen::Quaterniond& enu_from_body) {
  const Eigen::Vector3d forward = enu_from_body * Eigen::Vector3d::UnitX();
  return std::fmod(std::atan2(forward.x(), forward.y()) / kRadPerDeg + 360, 360);
}

Eigen::Vector2d HorizontalOffsetM(const Geodetic& from, const Geodetic& to) {
  return (EcefFromEnu(from).Inverse() * ToEcef(to)).head<2>();
}

Eigen::Matrix3d Cross(const Eigen::Vector3d& a) {
  return Eigen::Matrix3d{{0, -a.z(), a.y()}, {a.z(), 0, -a.x()}, {-a.y(), a.x(), 0}};
}

Eigen::Quaterniond Exp(const Eigen::Vector3d& rotation_rad) {
  const double angle_rad = rotation_rad.norm();
  if (angle_rad == 0) return Eigen::Quaterniond::Identity();
  return Eigen::Quaterniond(Eigen::AngleAxisd(angle_rad, rotation_rad / angle_rad));
}

Eigen::Vector3d Log(const Eigen::Quaterniond& rotation) {
  const Eigen::AngleAxisd turn(rotation);
  return turn.angle() * turn.axis();
}

Matrix6d Adjoint(const Pose& a_from_b) {
  const Eigen::Matrix3d turn = a_from_b.rotation.toRotationMatrix();
  Matrix6d adjoint;
  adjoint << turn, Cross(a_from_b.translation_m) * turn, Eigen::Matrix3d::Zero(), turn;
  return adjoint;
}

// An arc's chord points along the heading that it has half way.
Eigen::Quaterniond FromYawPitchRollDeg(const Eigen::Vector3d& angles_deg) {
  const Eigen::Vector3d rad = kRadPerDeg * angles_deg;
  return Exp({0, 0, rad[0]}) * Exp({0, rad[1], 0}) * Exp({rad[2], 0, 0});
}

// The roll is what the other two leave, so the three are right also where the x axis points straight up.
Eigen::Vector3d YawPitchRollDeg(const Eigen::Quaterniond& rotation) {
  const Eigen::Vector3d x = rotation * Eigen::Vector3d::UnitX();
  Eigen::Vector3d angles_deg =
      Eigen::Vector3d(std::atan2(x.y(), x.x()), std::atan2(-x.z(), x.head<2>().norm()), 0) / kRadPerDeg;
  const Eigen::Vector3d y = FromYawPitchRollDeg(angles_deg).conjugate() * (rotation * Eigen::Vector3d::UnitY());
  angles_deg[2] = std::atan2(y.z(), y.y()) / kRadPerDeg;
  return angles_deg;
}

Vector6d Twist(const Pose& step) {
  const Eigen::Vector3d turn_rad = Log(step.rotation);
  return (Vector6d() << Exp(-turn_rad / 2) * step.translation_m, turn_rad).finished();
}

Pose FromTwist(const Vector6d& twist) { return {Exp(twist.tail<3>()), Exp(twist.tail<3>() / 2) * twist.head<3>()}; }

Pose PartOf(const Pose& pose, double share) {
  const Eigen::Vector3d turn_rad = Log(pose.rotation);
  return {Exp(share * turn_rad), Exp((share - 1) / 2 * turn_rad) * (share * pose.translation_m)};
}

}  // namespace ila
