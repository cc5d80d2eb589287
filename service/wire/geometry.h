// Vectors, poses, keyframes and sets, to and from the wire.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "ila/packet.h"
#include "ila/v1/ila.pb.h"

namespace ila::wire {

void Encode(const Eigen::Vector3d& vector, v1::Vector3* out);
void Encode(const Eigen::Quaterniond& rotation, v1::Quaternion* out);
void Encode(const Pose& pose, v1::Pose* out);
void Encode(const Geodetic& place, v1::Geodetic* out);
void Encode(const Keyframe& keyframe, v1::Keyframe* out);
// The set's six axes are those from `first_axis` on.
void Encode(const PZonotope& set, v1::PZonotope::Axis first_axis, v1::PZonotope* out);

Eigen::Vector3d Decode(const v1::Vector3& vector);
Eigen::Quaterniond Decode(const v1::Quaternion& rotation);
Pose Decode(const v1::Pose& pose, const Eigen::Quaterniond& default_rotation = Eigen::Quaterniond::Identity());
Geodetic Decode(const v1::Geodetic& place);
Keyframe Decode(const v1::Keyframe& keyframe);
// Puts the axes in their order from `first_axis` on. Errors name `field`.
absl::Status Decode(const v1::PZonotope& set, v1::PZonotope::Axis first_axis, const std::string& field,
                    std::optional<PZonotope>& out);

template <typename Value>
void Encode(const std::vector<Value>& values, google::protobuf::RepeatedField<Value>* out) {
  out->Add(values.begin(), values.end());
}

template <typename Value>
std::vector<Value> Decode(const google::protobuf::RepeatedField<Value>& values) {
  return {values.begin(), values.end()};
}

// Our enumerations have the wire's numbers. One that does not fit a byte stays invalid.
template <typename Enum>
Enum DecodeEnum(int number) {
  return static_cast<Enum>(number >= 0 && number < 255 ? number : 255);
}

}  // namespace ila::wire
