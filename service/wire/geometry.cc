#include "service/wire/geometry.h"

#include <algorithm>
#include <array>

#include "absl/strings/str_cat.h"
#include "host/monitor/validation.h"
#include "kernels/status.h"

namespace ila::wire {

void Encode(const Eigen::Vector3d& vector, v1::Vector3* out) {
  out->set_x(vector.x());
  out->set_y(vector.y());
  out->set_z(vector.z());
}

void Encode(const Eigen::Quaterniond& rotation, v1::Quaternion* out) {
  out->set_w(rotation.w());
  out->set_x(rotation.x());
  out->set_y(rotation.y());
  out->set_z(rotation.z());
}

void Encode(const Pose& pose, v1::Pose* out) {
  Encode(pose.rotation, out->mutable_rotation());
  Encode(pose.translation_m, out->mutable_translation_m());
}

void Encode(const Geodetic& place, v1::Geodetic* out) {
  out->set_latitude_deg(place.latitude_deg);
  out->set_longitude_deg(place.longitude_deg);
  out->set_height_m(place.height_m);
}

void Encode(const PZonotope& set, v1::PZonotope::Axis first_axis, v1::PZonotope* out) {
  for (int n = 0; n < set.dimension(); ++n) out->mutable_axes()->Add(first_axis + n);
  out->mutable_center()->Add(set.center.data(), set.center.data() + set.center.size());
  out->mutable_generators()->Add(set.generators.data(), set.generators.data() + set.generators.size());
  out->mutable_covariance()->Add(set.covariance.data(), set.covariance.data() + set.covariance.size());
}

Eigen::Vector3d Decode(const v1::Vector3& vector) { return {vector.x(), vector.y(), vector.z()}; }

Eigen::Quaterniond Decode(const v1::Quaternion& rotation) {
  return {rotation.w(), rotation.x(), rotation.y(), rotation.z()};
}

Pose Decode(const v1::Pose& pose, const Eigen::Quaterniond& default_rotation) {
  return {pose.has_rotation() ? Decode(pose.rotation()) : default_rotation, Decode(pose.translation_m())};
}

Geodetic Decode(const v1::Geodetic& place) { return {place.latitude_deg(), place.longitude_deg(), place.height_m()}; }

absl::Status Decode(const v1::PZonotope& set, v1::PZonotope::Axis first_axis, const std::string& field,
                    std::optional<PZonotope>& out) {
  constexpr int kSize = 6;
  std::array<int, kSize> places{};
  for (int n = 0; n < kSize; ++n) {
    places[n] = static_cast<int>(std::find(set.axes().begin(), set.axes().end(), first_axis + n) - set.axes().begin());
    if (set.axes_size() != kSize || places[n] == kSize) {
      return FieldError(field + ".axes",
                        "must be the six from " + v1::PZonotope::Axis_Name(first_axis) + " on, each once");
    }
  }
  ILA_RETURN_IF_ERROR(CheckLimit(field + ".generators", set.generators_size() / kSize, kMaxGenerators, "generators"));
  const auto wrong_size = [&](const char* name, int size, const char* wanted) {
    return FieldError(field + name, absl::StrCat("has ", size, " entries, but needs ", wanted));
  };
  if (set.center_size() != 0 && set.center_size() != kSize)
    return wrong_size(".center", set.center_size(), "6 or none");
  if (set.generators_size() % kSize != 0) return wrong_size(".generators", set.generators_size(), "a multiple of 6");
  if (set.covariance_size() != 0 && set.covariance_size() != kSize * kSize)
    return wrong_size(".covariance", set.covariance_size(), "36 or none");

  PZonotope& decoded = out.emplace(PZonotope{Eigen::VectorXd::Zero(kSize), {}, Eigen::MatrixXd::Zero(kSize, kSize)});
  decoded.generators =
      Eigen::MatrixXd::Map(set.generators().data(), kSize, set.generators_size() / kSize)(places, Eigen::all);
  if (set.center_size() > 0) decoded.center = Eigen::VectorXd::Map(set.center().data(), kSize)(places);
  if (set.covariance_size() > 0)
    decoded.covariance = Eigen::MatrixXd::Map(set.covariance().data(), kSize, kSize)(places, places);
  return absl::OkStatus();
}

void Encode(const Keyframe& keyframe, v1::Keyframe* out) {
  Encode(keyframe.u_px, out->mutable_u_px());
  Encode(keyframe.v_px, out->mutable_v_px());
  Encode(keyframe.inverse_depth_per_m, out->mutable_inverse_depth_per_m());
  Encode(keyframe.inverse_depth_half_width_per_m, out->mutable_inverse_depth_half_width_per_m());
  Encode(keyframe.inverse_depth_sigma_per_m, out->mutable_inverse_depth_sigma_per_m());
  Encode(keyframe.ids, out->mutable_ids());
}

Keyframe Decode(const v1::Keyframe& keyframe) {
  return {Decode(keyframe.u_px()),
          Decode(keyframe.v_px()),
          Decode(keyframe.inverse_depth_per_m()),
          Decode(keyframe.inverse_depth_half_width_per_m()),
          Decode(keyframe.inverse_depth_sigma_per_m()),
          Decode(keyframe.ids())};
}

}  // namespace ila::wire
