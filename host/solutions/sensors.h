// The sensors that may be wrong as a whole. This is their one list: the bank, the judge and the output files follow it.
#pragma once

#include <array>
#include <initializer_list>
#include <tuple>

#include "host/checkpoint/archive.h"
#include "ila/reply.h"

namespace ila {

struct SensorKind {
  Sensor sensor;
  const char* name;   // In output files and metrics.
  const char* title;  // These two are for sentences.
  const char* whose;
  bool (*is_in)(const Packet& packet);
};

// In the order of their numbers.
inline constexpr std::array kSensorKinds = {
    SensorKind{Sensor::kOdometry, "odometry", "odometry", "odometry's",
               [](const Packet& packet) { return packet.motion.has_value(); }},
    SensorKind{Sensor::kCamera, "camera", "the camera", "the camera's",
               [](const Packet& packet) { return !packet.images.empty(); }},
    SensorKind{Sensor::kStart, "start", "the start", "the start's",
               [](const Packet& packet) { return packet.prior.has_value(); }},
    SensorKind{Sensor::kBase, "base", "the base", "the base's",
               [](const Packet& packet) { return packet.gnss && packet.gnss->base; }},
    SensorKind{Sensor::kImu, "imu", "the IMU", "the IMU's", [](const Packet& packet) { return !packet.imu.empty(); }},
    SensorKind{Sensor::kGnss, "gnss", "the ranges", "the ranges'",
               [](const Packet& packet) { return packet.gnss.has_value(); }}};

constexpr std::size_t IndexOf(Sensor sensor) { return static_cast<std::size_t>(sensor) - 1; }

template <typename Field>
constexpr auto OfEachSensor(Field SensorKind::* field) {
  return std::apply([&](const auto&... kinds) { return std::array{kinds.*field...}; }, kSensorKinds);
}

inline constexpr std::array kSensors = OfEachSensor(&SensorKind::sensor);
inline constexpr std::array kSensorNames = OfEachSensor(&SensorKind::name);

constexpr const SensorKind& KindOf(Sensor sensor) { return kSensorKinds.at(IndexOf(sensor)); }

class SensorSet {
 public:
  SensorSet() = default;
  SensorSet(std::initializer_list<Sensor> sensors) {
    for (const Sensor sensor : sensors) Set(sensor);
  }

  [[nodiscard]] bool Has(Sensor sensor) const { return bits_.at(IndexOf(sensor)); }
  [[nodiscard]] bool HasAll(SensorSet others) const { return (*this & others) == others; }
  [[nodiscard]] bool empty() const { return *this == SensorSet(); }
  bool operator==(const SensorSet&) const = default;
  void Set(Sensor sensor, bool value = true) { bits_.at(IndexOf(sensor)) = value; }
  [[nodiscard]] SensorSet Without(Sensor sensor) const {
    SensorSet rest = *this;
    rest.Set(sensor, false);
    return rest;
  }
  SensorSet operator&(SensorSet other) const {
    for (const Sensor sensor : kSensors) other.Set(sensor, Has(sensor) && other.Has(sensor));
    return other;
  }
  SensorSet operator|(SensorSet other) const {
    for (const Sensor sensor : kSensors) other.Set(sensor, Has(sensor) || other.Has(sensor));
    return other;
  }

  void Transfer(saved::Archive& archive) { archive(bits_); }

 private:
  std::array<bool, kSensorKinds.size()> bits_{};
};

}  // namespace ila
