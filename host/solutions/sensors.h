// The sensors that may be wrong as a whole. This is their one list: the bank, the judge and the output files follow it.
#pragma once

#include <array>
#include <bitset>

#include "ila/reply.h"

namespace ila {

struct SensorKind {
  Sensor sensor;
  const char* name;  // In output files and metrics.
  bool (*is_in)(const Packet& packet);
};

// In the order of their numbers.
inline constexpr std::array kSensorKinds = {
    SensorKind{Sensor::kOdometry, "odometry", [](const Packet& packet) { return packet.motion.has_value(); }},
    SensorKind{Sensor::kCamera, "camera", [](const Packet& packet) { return !packet.images.empty(); }},
    SensorKind{Sensor::kStart, "start", [](const Packet& packet) { return packet.prior.has_value(); }},
    SensorKind{Sensor::kBase, "base", [](const Packet& packet) { return packet.gnss && packet.gnss->base; }},
    SensorKind{Sensor::kImu, "imu", [](const Packet& packet) { return !packet.imu.empty(); }}};

constexpr std::size_t IndexOf(Sensor sensor) { return static_cast<std::size_t>(sensor) - 1; }

template <typename Field>
constexpr auto OfEachSensor(Field SensorKind::* field) {
  std::array<Field, kSensorKinds.size()> all{};
  for (const SensorKind& kind : kSensorKinds) all.at(IndexOf(kind.sensor)) = kind.*field;
  return all;
}

inline constexpr std::array kSensors = OfEachSensor(&SensorKind::sensor);
inline constexpr std::array kSensorNames = OfEachSensor(&SensorKind::name);

class SensorSet {
 public:
  [[nodiscard]] bool Has(Sensor sensor) const { return bits_[IndexOf(sensor)]; }
  [[nodiscard]] bool empty() const { return bits_.none(); }
  bool operator==(const SensorSet&) const = default;
  void Set(Sensor sensor, bool value = true) { bits_[IndexOf(sensor)] = value; }
  [[nodiscard]] SensorSet Without(Sensor sensor) const {
    SensorSet rest = *this;
    rest.Set(sensor, false);
    return rest;
  }

 private:
  std::bitset<kSensorKinds.size()> bits_;
};

}  // namespace ila
