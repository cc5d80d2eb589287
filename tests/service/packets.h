// Simulated vehicles' messages, for the service's tests.
#pragma once

#include <string>
#include <vector>

#include "host/datasets/packet_sequence.h"
#include "ila/v1/ila.pb.h"
#include "service/wire/request.h"
#include "service/wire/response.h"
#include "tests/support/drives.h"

namespace ila::testing {

struct Vehicle {
  v1::Setup setup;
  std::vector<v1::Packet> packets;
};

// The number chooses the policy, the sensors and the noise.
inline Vehicle MakeVehicle(int number, double duration_s) {
  Scenario scenario = number % 4 == 0 ? CameraStreet(duration_s, 4, number) : OpenRoad(duration_s, number);
  scenario.gnss.rate_hz = 5;
  scenario.gnss.range_rate_sigma_mps = number % 2 == 0 ? 0.05 : 0;
  scenario.camera = {.width_px = 96, .height_px = 64, .fx_px = 70, .fy_px = 70, .cx_px = 48, .cy_px = 32};
  Drive drive = Simulate(scenario);
  if (number % 3 == 2) drive.odometry.clear();
  Vehicle vehicle;
  wire::Encode(
      SetupFor(scenario, {.policy = static_cast<Policy>(number % 5), .max_generators = 100, .key_pixels = 300}),
      &vehicle.setup);
  PacketSequence sequence(drive);
  for (Packet packet; sequence.Next(packet);) {
    packet.pixel_detail = PixelDetail::kAll;
    wire::Encode(packet, &vehicle.packets.emplace_back());
  }
  return vehicle;
}

// Everything but the timings.
inline std::string Bytes(Reply reply) {
  reply.timings = {};
  v1::Reply encoded;
  wire::Encode(reply, &encoded);
  return encoded.SerializeAsString();
}

// `attend` makes a vehicle's Attender from its set-up.
template <typename Make>
std::string DriveThrough(const Vehicle& vehicle, Make make) {
  Setup setup;
  Packet packet;
  wire::Decode(vehicle.setup, setup).IgnoreError();
  const std::unique_ptr<Attender> attender = make(setup);
  std::string replies;
  for (const v1::Packet& encoded : vehicle.packets) {
    wire::Decode(encoded, packet).IgnoreError();
    replies += Bytes(MustAttend(*attender, packet));
  }
  return replies;
}

inline std::string DriveAlone(const Vehicle& vehicle) {
  return DriveThrough(vehicle, [](const Setup& setup) { return MakeMonitor(setup); });
}

}  // namespace ila::testing
