// The server without its transport.
#include "service/server/session.h"

#include <gmock/gmock.h>

#include <thread>

#include "host/datasets/packet_sequence.h"
#include "host/geometry/random.h"
#include "tests/service/packets.h"
#include "tests/support/files.h"
#include "tests/support/heap.h"

namespace ila::testing {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

TEST(Session, ThirtyTwoAtOnceShareTheLimitsMetricsAndRecordingFolder) {
  const Scratch scratch;
  Commons commons({.compute = {BackendKind::kCpu}, .max_streams = 32, .record_folder = scratch / ""});
  std::vector<Vehicle> vehicles;
  vehicles.reserve(32);
  for (int n = 0; n < 32; ++n) vehicles.push_back(MakeVehicle(n, 1));
  std::vector<std::string> replies(vehicles.size());
  {
    std::vector<std::jthread> threads;
    threads.reserve(vehicles.size());
    for (std::size_t n = 0; n < vehicles.size(); ++n) {
      threads.emplace_back([&, n] {
        Session session(commons);
        if (!session.Admit().ok() || !session.Start(vehicles[n].setup, true).ok()) return;
        for (const v1::Packet& packet : vehicles[n].packets) replies[n] += Bytes(session.Answer(packet).value());
      });
    }
  }
  for (std::size_t n = 0; n < vehicles.size(); ++n) EXPECT_TRUE(replies[n] == DriveAlone(vehicles[n])) << n;
  EXPECT_EQ(commons.streams.used() + commons.memory.used(), 0);
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(scratch / ""), {}), 32);
}

TEST(Session, ReservesNoLessThanItTakes) {
  for (const int key_pixels : {4722, 200'000}) {
    Scenario scenario = AlleyWalk(1);
    scenario.path.duration_s = 1.5;
    const Drive drive = Simulate(scenario);
    drive.footage->load(0);
    Commons commons({.compute = {BackendKind::kCpu, 1}});
    const std::int64_t before = HeapBytes();
    Session session(commons);
    v1::Setup setup;
    wire::Encode(SetupFor(scenario, {.max_generators = 4096, .history_length = 32}), &setup);
    ASSERT_TRUE(session.Admit().ok() && session.Start(setup, false).ok());
    PacketSequence sequence(drive);
    for (Packet packet; sequence.Next(packet);) {
      packet.pixel_detail = PixelDetail::kAll;
      if (key_pixels > 4722 && packet.time_ns == 0)
        packet.keyframe = Keyframe{std::vector<float>(key_pixels, 99), std::vector<float>(key_pixels, 99),
                                   std::vector<float>(key_pixels, 0.1F)};
      v1::Packet encoded;
      wire::Encode(packet, &encoded);
      ASSERT_TRUE(session.MakeRoom(encoded.ByteSizeLong()).ok());
      const Reply reply = session.Answer(encoded).value();
      ASSERT_LE(HeapBytes() - before, commons.memory.used());
    }
  }
}

double WildNumber(double usual, Random& random) {
  const std::array values = {std::nan(""),
                             HUGE_VAL,
                             -HUGE_VAL,
                             0.0,
                             -usual,
                             1e-300,
                             1e300,
                             1e6,
                             -1e6,
                             999.0,
                             1e-4,
                             usual * 1000,
                             usual + 3e5,
                             usual + random.Gaussian(100),
                             usual * std::exp(random.Gaussian(5))};
  return values[random.Index(values.size())];
}

std::int64_t WildInteger(std::int64_t usual, Random& random) {
  const std::array<std::int64_t, 10> values = {0,         -1,        1,         7,         usual / 2,
                                               usual ^ 1, INT32_MAX, INT32_MIN, INT64_MAX, INT64_MIN};
  return values[random.Index(values.size())];
}

void SpoilList(Message& message, const FieldDescriptor* field, Random& random) {
  const google::protobuf::Reflection& reflection = *message.GetReflection();
  const int size = reflection.FieldSize(message, field);
  const int index = size > 0 ? random.Index(size) : -1;
  if (size > 0 && random.Index(4) == 0) {
    reflection.RemoveLast(&message, field);
  } else if (field->type() == FieldDescriptor::TYPE_DOUBLE) {
    if (index < 0) return reflection.AddDouble(&message, field, 1);
    reflection.SetRepeatedDouble(&message, field, index,
                                 WildNumber(reflection.GetRepeatedDouble(message, field, index), random));
  } else if (field->type() == FieldDescriptor::TYPE_FLOAT) {
    if (index < 0) return reflection.AddFloat(&message, field, 1);
    reflection.SetRepeatedFloat(&message, field, index, static_cast<float>(WildNumber(1, random)));
  } else {
    reflection.ClearField(&message, field);
  }
}

// Changes one field, at any depth.
void Spoil(Message& message, Random& random) {
  const google::protobuf::Reflection& reflection = *message.GetReflection();
  const FieldDescriptor* field = message.GetDescriptor()->field(random.Index(message.GetDescriptor()->field_count()));
  if (field->message_type() != nullptr && field->is_repeated()) {
    const int size = reflection.FieldSize(message, field);
    Spoil(
        *(size == 0 || random.Index(20) == 0 ? reflection.AddMessage(&message, field)
                                             : reflection.MutableRepeatedMessage(&message, field, random.Index(size))),
        random);
  } else if (field->is_repeated()) {
    SpoilList(message, field, random);
  } else if (field->message_type() != nullptr && random.Index(10) > 0) {
    Spoil(*reflection.MutableMessage(&message, field), random);
  } else if (field->type() == FieldDescriptor::TYPE_DOUBLE) {
    reflection.SetDouble(&message, field, WildNumber(reflection.GetDouble(message, field), random));
  } else if (field->type() == FieldDescriptor::TYPE_INT32) {
    reflection.SetInt32(&message, field, static_cast<int>(WildInteger(reflection.GetInt32(message, field), random)));
  } else if (field->type() == FieldDescriptor::TYPE_INT64) {
    reflection.SetInt64(&message, field, WildInteger(reflection.GetInt64(message, field), random));
  } else if (field->type() == FieldDescriptor::TYPE_ENUM) {
    reflection.SetEnumValue(&message, field, static_cast<int>(WildInteger(2, random)));
  } else if (field->type() == FieldDescriptor::TYPE_BOOL) {
    reflection.SetBool(&message, field, !reflection.GetBool(message, field));
  } else {
    reflection.ClearField(&message, field);
  }
}

// With a keyframe, landmarks and priors too, so that there is something of everything to spoil.
Vehicle MakeFullVehicle(int number) {
  Vehicle vehicle = MakeVehicle(number, 2);
  for (std::size_t k = 0; k < vehicle.packets.size(); k += 3) {
    Packet packet;
    EXPECT_TRUE(wire::Decode(vehicle.packets[k], packet).ok());
    packet.landmarks = {{1, 2}, 1, std::vector<double>(12, 0.5), {0.1, 3}, {0.1, 0.1}, {1, 1}};
    packet.estimate = Geodetic{48, 11, 500};
    if (k == 3)
      packet.prior = Prior{OpenRoad(1).path.PriorAt(0).position, LevelAttitude(25),
                           PZonotope::Box(Vector6d::Constant(0.1), Vector6d::Constant(0.01))};
    if (k == 12 && !packet.images.empty())
      packet.keyframe = Keyframe{{20, 40, 60}, {20, 30, 40}, {0.1, 0.2, 0}, {0, 0, 0}, {0.01, 0.01, 0.01}};
    v1::Packet encoded;
    wire::Encode(packet, &encoded);
    vehicle.packets[k] = encoded;
  }
  return vehicle;
}

TEST(Session, AHundredThousandMalformedPacketsGiveNoCrashAndNoNonFiniteAnswer) {
  Commons commons({.compute = {BackendKind::kCpu}});
  const std::array vehicles = {MakeFullVehicle(0), MakeFullVehicle(1), MakeFullVehicle(2), MakeFullVehicle(16)};
  int refused = 0;
  int placed = 0;
  for (int seed = 0, sent = 0; sent < 100'000; ++seed) {
    Random random(seed);
    Vehicle vehicle = vehicles[seed % vehicles.size()];
    if (seed % 3 == 0) Spoil(vehicle.setup, random);
    Session session(commons);
    if (!session.Start(vehicle.setup, false).ok()) continue;
    for (v1::Packet& packet : vehicle.packets) {
      ++sent;
      for (int faults = 1 + random.Index(4); faults > 0; --faults) Spoil(packet, random);
      const absl::StatusOr<Reply> reply = session.Answer(packet);
      ASSERT_TRUE(reply.ok() || absl::IsInvalidArgument(reply.status()) || absl::IsResourceExhausted(reply.status()))
          << seed;
      refused += reply.ok() ? 0 : 1;
      if (!reply.ok() || !reply->state) continue;
      ++placed;
      const State& state = *reply->state;
      ASSERT_TRUE(std::isfinite(ToEcef(state.position).norm() + state.enu_from_body.norm() +
                                state.velocity_enu_mps.norm() + reply->hpl_m + reply->vpl_m +
                                reply->estimate_bound_m.value_or(0)))
          << seed;
    }
  }
  EXPECT_GT(refused, 30'000);
  EXPECT_GT(placed, 10'000);
}

}  // namespace
}  // namespace ila::testing
