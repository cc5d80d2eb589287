// One sensor, one setting or the clock is wrong.
#include "host/simulation/sensor_faults.h"

#include <gmock/gmock.h>

#include <cmath>

#include "host/geometry/random.h"
#include "tests/support/drives.h"

namespace ila::testing {
namespace {

using ::testing::HasSubstr;
using enum FaultKind;

constexpr double kTimeToAlertS = 5;

// It weaves, and its speed changes, so that every fault of odometry shows.
Scenario Road(double duration_s, std::uint64_t seed = 1) {
  Scenario scenario = OpenRoad(duration_s, seed);
  scenario.path.world_from_body = [](double t) {
    const double x = 10 * t + 8 * std::sin(0.37 * t);
    return Pose{Exp({0, 0, std::atan(0.5 * std::cos(0.04 * x))}), {x, 12.5 * std::sin(0.04 * x), 0}};
  };
  scenario.gnss.range_rate_sigma_mps = 0.05;
  scenario.surveyed_start = true;
  return scenario;
}

Scenario Lane(double duration_s, bool with_ranges) {
  Scenario scenario = CameraStreet(duration_s);
  scenario.path.world_from_body = [](double t) {
    return Pose{Exp({0, 0, std::atan(0.25 * std::sin(t))}), {4 * t, 1 - std::cos(t), 1.6}};
  };
  if (with_ranges) scenario.gnss = Road(0).gnss;
  return scenario;
}

Epochs RunSpoilt(const Scenario& scenario, const SensorFault& fault, const Options& options = {},
                 const Tamper& tamper = {}) {
  Drive drive = Simulate(scenario);
  Spoil(fault, drive);
  Setup setup = SetupFor(scenario, options);
  if (drive.footage) setup.cameras = {drive.footage->camera};
  return RunUnchecked(drive, scenario.path, *MakeMonitor(setup), tamper);
}

const SensorVerdict& VerdictOn(Sensor sensor, const Reply& reply) {
  return reply.sensors.at(std::ranges::find(reply.sensors, sensor, &SensorVerdict::sensor) - reply.sensors.begin());
}

double SecondsThat(const Epochs& epochs, const std::function<bool(const Epoch&)>& holds) {
  double total_s = 0;
  for (std::size_t k = 1; k < epochs.size(); ++k)
    total_s += holds(epochs[k]) ? epochs[k].time_s - epochs[k - 1].time_s : 0;
  return total_s;
}

double DistrustedS(const Epochs& epochs, Sensor sensor) {
  return SecondsThat(epochs,
                     [&](const Epoch& epoch) { return VerdictOn(sensor, epoch.reply).trust == Trust::kDistrusted; });
}

void ExpectCaughtInTime(const Epochs& epochs) {
  EXPECT_LE(SecondsThat(epochs,
                        [](const Epoch& epoch) {
                          return epoch.reply.availability == Availability::kAvailable &&
                                 epoch.error_m > epoch.reply.hpl_m;
                        }),
            kTimeToAlertS);
  EXPECT_EQ(SecondsThat(epochs, [](const Epoch& epoch) { return epoch.error_m > epoch.reply.fault_tolerant_hpl_m; }),
            0);
}

TEST(SensorFaults, SoundSensorsAreTrusted) {
  const Epochs epochs = RunScenario(Lane(10, true));
  for (const Sensor sensor : {Sensor::kOdometry, Sensor::kCamera, Sensor::kStart}) {
    EXPECT_EQ(DistrustedS(epochs, sensor), 0);
    EXPECT_EQ(VerdictOn(sensor, epochs.back().reply).trust, Trust::kTrusted);
  }
  EXPECT_GT(epochs.back().reply.fault_tolerant_hpl_m, epochs.back().reply.hpl_m);
  EXPECT_LT(epochs.back().reply.fault_tolerant_hpl_m, 50);
}

TEST(SensorFaults, OdometrysMistakeIsNamed) {
  for (const auto& [fault, words] : {std::pair<SensorFault, const char*>{{kSpeedScale, 0, 10}, "stuck at zero"},
                                     {{kSpeedScale, 3.6}, "km/h for m/s?"},
                                     {{kSpeedScale, 2.237}, "mph for m/s?"},
                                     {{kTurnScale, -1}, "turn rate opposite to the ranges'"},
                                     {{kOdometryDelay, 3}, "s later"}}) {
    SCOPED_TRACE(words);
    const Epochs epochs = RunSpoilt(Road(50), fault);
    ExpectCaughtInTime(epochs);
    EXPECT_THAT(VerdictOn(Sensor::kOdometry, epochs.back().reply).reason, HasSubstr(words));
    EXPECT_LT(epochs.back().error_m, 4);
  }
}

TEST(SensorFaults, ASpeedWithNoSignIsCaughtInReverse) {
  Scenario scenario = Road(20);
  scenario.path.world_from_body = [](double t) {
    return Pose{Eigen::Quaterniond::Identity(), {40 * std::sin(0.15 * t), 0, 0}};
  };
  const Epochs epochs = RunSpoilt(scenario, {kUnsignedSpeed});
  ExpectCaughtInTime(epochs);
  EXPECT_GT(DistrustedS(epochs, Sensor::kOdometry), 3);
}

TEST(SensorFaults, OdometryThatComesRightIsTakenBackAndAStartIsNot) {
  const Epochs stuck = RunSpoilt(Road(60), {kSpeedScale, 0, 10, 20});
  EXPECT_EQ(VerdictOn(Sensor::kOdometry, At(stuck, 19).reply).trust, Trust::kDistrusted);
  EXPECT_EQ(VerdictOn(Sensor::kOdometry, stuck.back().reply).trust, Trust::kTrusted);
  for (const double offset_m : {100.0, 111e3}) {
    const Epochs epochs = RunSpoilt(Road(60), {kStartOffset, offset_m});
    ExpectCaughtInTime(epochs);
    EXPECT_EQ(VerdictOn(Sensor::kStart, epochs.back().reply).trust, Trust::kDistrusted);
    EXPECT_EQ(DistrustedS(epochs, Sensor::kOdometry), 0);
    EXPECT_LT(epochs.back().error_m, 4);
  }
}

TEST(SensorFaults, ACameraThatIsWrongIsDistrustedAndHasNoSelectedPixel) {
  for (const SensorFault& fault :
       {SensorFault{kCameraDelay, 1}, {kCameraFrozen, 0, 3}, {kCameraUpsideDown}, {kCameraFocal, 1.3}}) {
    SCOPED_TRACE(static_cast<int>(fault.kind));
    const Epochs epochs = RunSpoilt(Lane(12, true), fault, {}, [](double, Packet& packet) {
      packet.pixel_detail = PixelDetail::kAll;
      return true;
    });
    ExpectCaughtInTime(epochs);
    EXPECT_GT(DistrustedS(epochs, Sensor::kCamera), 3 + 2 * DistrustedS(epochs, Sensor::kOdometry));
    for (const Epoch& epoch : epochs) {
      if (epoch.reply.vision != VisionStatus::kLost && epoch.reply.vision != VisionStatus::kInconsistent) continue;
      ASSERT_EQ(epoch.reply.pixels.selected, 0);
      ASSERT_EQ(std::ranges::count(epoch.reply.pixels.verdicts, Outcome::kSelected, &Verdict::outcome), 0);
    }
  }
}

TEST(SensorFaults, WithNoRangesToJudgeBothAreDistrustedAndCovered) {
  const Epochs epochs = RunSpoilt(Lane(10, false), {kTurnScale, -1, 3});
  ExpectCaughtInTime(epochs);
  const Epoch& last = epochs.back();
  for (const Sensor sensor : {Sensor::kOdometry, Sensor::kCamera})
    EXPECT_EQ(VerdictOn(sensor, last.reply).trust, Trust::kDistrusted);
  EXPECT_LT(last.error_m, last.reply.hpl_m);
}

TEST(SensorFaults, InATunnelOdometryIsUncheckedAndAvailabilityMayRestOnThat) {
  const Tamper tunnel = [](double t, Packet& packet) {
    if (t > 5) packet.gnss.reset();
    return true;
  };
  const Reply reply = RunScenario(Road(9), tunnel).back().reply;
  EXPECT_EQ(VerdictOn(Sensor::kOdometry, reply).trust, Trust::kUnchecked);
  EXPECT_EQ(reply.availability, Availability::kAvailable);
  EXPECT_TRUE(std::isinf(reply.fault_tolerant_hpl_m));
  EXPECT_EQ(RunScenario(Road(9), tunnel, {.fault_tolerant_availability = true}).back().reply.availability,
            Availability::kOverAlertLimit);
}

// The road repeats itself after about 16 s, so a delay near to that is no gross fault.
TEST(SensorFaults, AnyGrossOneIsCaughtWithinFiveSeconds) {
  for (int seed = 0; seed < 32; ++seed) {
    Random random(seed, 11);
    const auto factor = [&] { return std::pow(random.Uniform(1.5, 4), random.Sign()); };
    const std::array<SensorFault, 8> faults = {
        {{kSpeedScale, factor()},
         {kSpeedScale, random.Uniform(-1, 0)},
         {kTurnScale, random.Uniform(-2, 0)},
         {kTurnScale, random.Uniform(2, 57)},
         {kOdometryDelay, random.Uniform(2, 13)},
         {kStartOffset, std::pow(10, random.Uniform(1.5, 5))},
         {kStartHeading, random.Uniform(30, 330)},
         {seed % 16 < 8 ? kCameraFrozen : kCameraDelay, random.Uniform(0.5, 2)}}};
    SensorFault fault = faults[seed % 8];
    const bool camera = fault.kind >= kCameraDelay;
    fault.from_s = random.Uniform(0, camera ? 4 : 20);
    SCOPED_TRACE(::testing::Message() << "seed " << seed << ", size " << fault.size << ", from " << fault.from_s
                                      << " s");
    ExpectCaughtInTime(RunSpoilt(camera ? Lane(12, true) : Road(45, seed), fault));
  }
}

// A town road with Doppler, and those of an IMU and odometry that are asked for. All have settled by a minute.
Scenario Town(bool imu, bool odometry, std::uint64_t seed = 1, double duration_s = 150) {
  Scenario scenario = ImuRoad(duration_s, seed);
  if (!imu) scenario.imu.rate_hz = 0;
  scenario.odometry.rate_hz = odometry ? 20 : 0;
  return scenario;
}

bool IsDistrusted(Sensor sensor, const Epoch& epoch) {
  return std::ranges::any_of(epoch.reply.sensors, [&](const SensorVerdict& verdict) {
    return verdict.sensor == sensor && verdict.trust == Trust::kDistrusted;
  });
}

double OverBoundS(const Epochs& epochs) {
  return SecondsThat(epochs, [](const Epoch& epoch) { return epoch.error_m > epoch.reply.hpl_m; });
}

TEST(Spoofing, ALeapIsNeverUsedWithAnySensorsAndItsEndIsSeen) {
  for (const int aids : {0, 1, 2, 3}) {
    SCOPED_TRACE(aids);
    const Epochs epochs = RunSpoilt(Town((aids & 1) != 0, (aids & 2) != 0), {kGnssLeap, 200, 70, 110});
    for (const double time_s : {70.0, 90.0, 109.0}) {
      EXPECT_THAT(VerdictOn(Sensor::kGnss, At(epochs, time_s).reply).reason, HasSubstr("leapt by 20"));
      EXPECT_EQ(Count(At(epochs, time_s).reply, Outcome::kSelected), 0);
    }
    EXPECT_EQ(VerdictOn(Sensor::kGnss, At(epochs, 120).reply).trust, Trust::kTrusted);
    EXPECT_EQ(OverBoundS(epochs), 0);
    EXPECT_LT(epochs.back().error_m, 4);
  }
}

TEST(Spoofing, ABoundThatGrowsToTheFalsePlaceDoesNotEndItAndAPriorDoes) {
  const Scenario scenario = Town(true, false, 1, 320);
  const Epochs held = RunSpoilt(scenario, {kGnssLeap, 200, 70});
  EXPECT_GT(held.back().reply.hpl_m, 200);
  EXPECT_TRUE(IsDistrusted(Sensor::kGnss, held.back()));

  // The stream was spoofed from its first epoch, so the leap is the one back to the truth.
  const Epochs told = RunSpoilt(scenario, {kGnssLeap, 200, 0, 70}, {}, [&](double time_s, Packet& packet) {
    if (time_s == 100) packet.prior = scenario.path.PriorAt(packet.time_ns);
    return true;
  });
  EXPECT_TRUE(IsDistrusted(Sensor::kGnss, At(told, 99)));
  EXPECT_FALSE(IsDistrusted(Sensor::kGnss, At(told, 115)));
  EXPECT_LT(told.back().error_m, 4);
}

TEST(Spoofing, APullIsUndoneWhereTwoSensorsAgreeAndCoveredWhereOneIsAll) {
  const SensorFault pull{kGnssPull, 3, 70, 110};
  const Epochs two = RunSpoilt(Town(true, true), pull);
  EXPECT_TRUE(IsDistrusted(Sensor::kGnss, At(two, 78)));
  EXPECT_EQ(DistrustedS(two, Sensor::kOdometry) + DistrustedS(two, Sensor::kImu), 0);
  EXPECT_LT(At(two, 105).error_m, 15);
  EXPECT_FALSE(IsDistrusted(Sensor::kGnss, two.back()));

  const Epochs one = RunSpoilt(Town(true, false), pull);
  EXPECT_EQ(At(one, 100).reply.availability, Availability::kContradicted);
  for (const Epochs* epochs : {&two, &one}) {
    EXPECT_LE(OverBoundS(*epochs), kTimeToAlertS);
    EXPECT_LT(epochs->back().error_m, 4);
  }
}

TEST(Spoofing, TheReceiversOwnFlagIsEnoughWithNoOtherSensor) {
  const Epochs epochs = RunScenario(Town(false, false, 1, 60), [](double time_s, Packet& packet) {
    if (packet.gnss) packet.gnss->spoofing_indicated = time_s >= 20 && time_s < 30;
    return true;
  });
  EXPECT_TRUE(At(epochs, 19).reply.sensors.empty());
  EXPECT_EQ(VerdictOn(Sensor::kGnss, At(epochs, 20).reply).reason, "the receiver says that it is spoofed");
  EXPECT_EQ(VerdictOn(Sensor::kGnss, At(epochs, 40).reply).trust, Trust::kTrusted);
}

TEST(SensorFaults, TheImusMistakeIsNamed) {
  for (const auto& [fault, words] : {std::pair<SensorFault, const char*>{{kImuFrozen, 0, 70}, "the same readings"},
                                     {{kImuTurnScale, 57.3}, "degrees for radians?"},
                                     {{kImuTurnScale, -1}, "turn rate opposite"},
                                     {{kImuKnocked, 30, 70}, "turned in its holder?"}}) {
    SCOPED_TRACE(words);
    const Epochs epochs = RunSpoilt(Town(true, false, 1, 90), fault);
    ExpectCaughtInTime(epochs);
    EXPECT_THAT(VerdictOn(Sensor::kImu, At(epochs, 85).reply).reason, HasSubstr(words));
    EXPECT_EQ(DistrustedS(epochs, Sensor::kGnss), 0);
  }
}

TEST(SensorFaults, ACarThatGoesTheOtherWayIsSettledInSeconds) {
  Scenario scenario = Road(20);
  scenario.gnss.range_rate_sigma_mps = 0;
  for (const SensorFault& fault : {SensorFault{kSpeedScale, -1}, {kStartHeading, 180}})
    EXPECT_LT(LargestErrorM(RunSpoilt(scenario, fault), 6), 15);
}

// Any one of the three sensors, from any moment.
std::pair<Sensor, SensorFault> DrawFault(int seed) {
  Random random(seed, 12);
  const std::array<std::pair<Sensor, SensorFault>, 7> faults = {
      {{Sensor::kGnss, {kGnssLeap, random.Sign() * std::pow(10, random.Uniform(2, 4.5))}},
       {Sensor::kGnss, {kGnssPull, random.Sign() * random.Uniform(3, 20)}},
       {Sensor::kImu, {kImuFrozen}},
       {Sensor::kImu, {kImuKnocked, random.Sign() * random.Uniform(20, 90)}},
       {Sensor::kImu, {kImuTurnScale, random.Uniform(-2, -1)}},
       {Sensor::kOdometry, {kSpeedScale, std::pow(random.Uniform(1.5, 4), random.Sign())}},
       {Sensor::kOdometry, {kTurnScale, random.Uniform(-2, -1)}}}};
  auto [sensor, fault] = faults.at(seed % faults.size());
  fault.from_s = random.Uniform(55, 75);
  return {sensor, fault};
}

TEST(SensorFaults, OfThreeSensorsTheWrongOneIsNamed) {
  constexpr double kGuessS = 10;  // One of two that disagree is left out until the ranges have judged.
  for (int seed = 0; seed < 28; ++seed) {
    const auto [culprit, fault] = DrawFault(seed);
    SCOPED_TRACE(::testing::Message() << "seed " << seed << ", size " << fault.size << ", from " << fault.from_s
                                      << " s");
    const Epochs epochs = RunSpoilt(Town(true, true, seed, 100), fault);
    EXPECT_LE(OverBoundS(epochs), kTimeToAlertS);
    EXPECT_GT(DistrustedS(epochs, culprit), 10);
    for (const Sensor other : {Sensor::kGnss, Sensor::kImu, Sensor::kOdometry})
      EXPECT_LE(other == culprit ? 0 : DistrustedS(epochs, other), kGuessS) << static_cast<int>(other);
  }
}

// After each packet in this span, a new monitor takes over from the checkpoint.
class FailingOver final : public Attender {
 public:
  FailingOver(double from_s, double to_s) : from_s_(from_s), to_s_(to_s) {}

  absl::StatusOr<Reply> Attend(const Packet& packet) override {
    Packet asking = packet;
    asking.want_checkpoint = Seconds(packet.time_ns) >= from_s_ && Seconds(packet.time_ns) < to_s_;
    absl::StatusOr<Reply> reply = monitor_->Attend(asking);
    if (reply.ok() && asking.want_checkpoint) monitor_ = MakeMonitor({.checkpoint = reply->checkpoint});
    return reply;
  }

 private:
  double from_s_;
  double to_s_;
  std::unique_ptr<Monitor> monitor_ = MakeMonitor({});
};

TEST(SensorFaults, AFailOverInTheMiddleOfADisputeGivesTheSameVerdicts) {
  for (int seed = 0; seed < 7; ++seed) {
    const SensorFault fault = DrawFault(seed).second;
    const Scenario scenario = Town(true, true, seed, fault.from_s + 18);
    Drive drive = Simulate(scenario);
    Spoil(fault, drive);
    const Epochs steady = RunUnchecked(drive, scenario.path, *MakeMonitor({}));
    for (const double after_s : {1.0, 4.0}) {
      FailingOver replicas(fault.from_s + after_s, fault.from_s + after_s + 1);
      const Epochs resumed = RunUnchecked(drive, scenario.path, replicas);
      for (const Sensor sensor : {Sensor::kGnss, Sensor::kImu, Sensor::kOdometry})
        EXPECT_NEAR(DistrustedS(resumed, sensor), DistrustedS(steady, sensor), 1.1) << seed << " " << after_s;
    }
  }
}

// Adds `shift_s(t)` to a packet's stamps. A packet that is refused has no position.
class WrongClock final : public Attender {
 public:
  explicit WrongClock(std::function<double(double)> shift_s) : shift_s_(std::move(shift_s)) {}

  absl::StatusOr<Reply> Attend(const Packet& packet) override {
    Packet stamped = packet;
    const std::int64_t shift_ns = Nanoseconds(shift_s_(Seconds(packet.time_ns)));
    stamped.time_ns += shift_ns;
    if (stamped.motion) stamped.motion->start_time_ns += shift_ns;
    if (stamped.gnss) stamped.gnss->time_ns += shift_ns;
    return monitor_->Attend(stamped).value_or(Reply());
  }

 private:
  std::function<double(double)> shift_s_;
  std::unique_ptr<Monitor> monitor_ = MakeMonitor({});
};

TEST(Time, APacketFromTheFutureCostsOnlyItself) {
  const Scenario scenario = Road(20);
  WrongClock wrong([](double t) { return t == 10 ? 1e8 : 0; });
  const Epochs epochs = RunDrive(Simulate(scenario), scenario.path, wrong);
  const Epochs lost = RunScenario(scenario, [](double t, Packet&) { return t != 10; });
  for (const double time_s : {10.2, 20.0}) {
    EXPECT_NEAR(At(epochs, time_s).reply.hpl_m, At(lost, time_s).reply.hpl_m, 1e-6);
    EXPECT_NEAR(At(epochs, time_s).error_m, At(lost, time_s).error_m, 1e-6);
  }
}

TEST(Time, AfterAStepTheBoundHoldsAndTheStreamRecovers) {
  for (const bool odometry : {true, false}) {
    for (const double step_s : {18.0, -18.0, 1.0, -1.0, 3600.0, -3600.0}) {
      SCOPED_TRACE(::testing::Message() << step_s << " s, odometry " << odometry);
      Scenario scenario = Road(60);
      if (!odometry) scenario.odometry.rate_hz = 0;
      WrongClock wrong([&](double t) { return t > 30 ? step_s : 0; });
      const Epochs epochs = RunDrive(Simulate(scenario), scenario.path, wrong);
      EXPECT_EQ(CountOverBound(epochs), 0);
      EXPECT_LT(SecondsThat(epochs, [](const Epoch& epoch) { return !epoch.reply.state; }), 1.1);
      EXPECT_LT(LargestErrorM(epochs, 45), 6);
    }
  }
}

}  // namespace
}  // namespace ila::testing
