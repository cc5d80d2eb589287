// An IMU on simulated drives: tunnels, stops, vehicles that are no cars, and samples that are wrong.
#include <gmock/gmock.h>

#include "host/datasets/packet_sequence.h"
#include "tests/support/drives.h"

namespace ila::testing {
namespace {

using ::testing::HasSubstr;

const SensorVerdict& ImuVerdict(const Reply& reply) {
  return *std::ranges::find(reply.sensors, Sensor::kImu, &SensorVerdict::sensor);
}

Scenario ImuTunnel(std::uint64_t seed = 1) {
  Scenario scenario = ImuRoad(105, seed);
  scenario.gnss.tunnels = {{70, 100}};
  return scenario;
}

// Changes each IMU sample from `from_s` to `to_s`.
Tamper EachSample(double from_s, double to_s, const std::function<void(ImuSample&)>& change) {
  return [=](double /*time_s*/, Packet& packet) {
    for (ImuSample& sample : packet.imu) {
      if (Seconds(sample.time_ns) >= from_s && Seconds(sample.time_ns) < to_s) change(sample);
    }
    return true;
  };
}

// At a risk of a tenth, a bound that is honest and not idle is met in a few runs at most, and approached in some.
TEST(Imu, TheBoundHoldsThroughATunnelByMonteCarloAndFailsIfTheGyrosAreWorseThanStated) {
  constexpr int kRuns = 20;
  int over = 0;
  int understated_over = 0;
  std::vector<double> ratios;
  for (int seed = 1; seed <= kRuns; ++seed) {
    const Scenario scenario = ImuTunnel(seed);
    const Epoch end = At(RunScenario(scenario, {}, {.integrity_risk = 0.1}), 98);
    EXPECT_LT(end.reply.hpl_m, 25);
    over += end.error_m > end.reply.hpl_m ? 1 : 0;
    ratios.push_back(end.error_m / end.reply.hpl_m);
    if (seed > 5) continue;
    const Tamper drifts = EachSample(70, 100, [](ImuSample& sample) { sample.turn_radps.array() += 0.3 * kRadPerDeg; });
    const Epoch drifted = At(RunUnchecked(Simulate(scenario), scenario.path,
                                          *MakeMonitor(SetupFor(scenario, {.integrity_risk = 0.1})), drifts),
                             98);
    understated_over += drifted.error_m > drifted.reply.hpl_m ? 1 : 0;
  }
  EXPECT_LE(over, 2);
  EXPECT_GT(std::ranges::max(ratios), 0.25);
  EXPECT_GE(understated_over, 4);
}

TEST(Imu, APhonesUncalibratedGyroNeedsNoStandingStart) {
  Scenario scenario = ImuTunnel();
  Drive drive = Simulate(scenario);
  drive.imu.Change([](ImuSample& sample) {
    sample.turn_radps += kRadPerDeg * Eigen::Vector3d(4, -3, 2.5);
    return true;
  });
  const Epochs epochs = RunDrive(drive, scenario.path, *MakeMonitor(SetupFor(scenario)));
  EXPECT_EQ(ImuVerdict(At(epochs, 3).reply).reason, "its attitude is not found yet");
  EXPECT_EQ(ImuVerdict(At(epochs, 40).reply).trust, Trust::kTrusted);
  EXPECT_EQ(ImuVerdict(At(epochs, 90).reply).trust, Trust::kUnchecked);
  EXPECT_EQ(CountOverBound(epochs), 0);
  EXPECT_LT(LargestErrorM(epochs, 40), 15);
}

TEST(Imu, ASlowRobotIsCarriedAndNeverTakenToStand) {
  for (const std::uint64_t seed : {1, 2, 3}) {
    Scenario scenario = ImuRoad(200, seed, 1.2, 0.2);
    scenario.imu.rolling_noise_factor = 1;
    scenario.gnss.phase_sigma_m = 0.003;
    scenario.gnss.tunnels = {{170, 195}};
    const Epochs epochs = RunScenario(scenario);
    EXPECT_EQ(ImuVerdict(At(epochs, 165).reply).trust, Trust::kTrusted);
    EXPECT_EQ(CountOverBound(epochs), 0);
    EXPECT_LT(At(epochs, 193).reply.hpl_m, 40);
  }
}

TEST(Imu, AStopInATunnelHoldsThePositionAndItsBound) {
  Scenario scenario = ImuRoad(200, 1, 14, 0);
  constexpr double kStopS = 3 * 2 * std::numbers::pi / 0.25;
  scenario.path.world_from_body = [=, moving = scenario.path.world_from_body](double t) {
    return moving(std::min(t, kStopS));
  };
  scenario.gnss.tunnels = {{70, 199}};
  const Epochs epochs = RunScenario(scenario);
  EXPECT_LT(At(epochs, 195).reply.hpl_m, At(epochs, 85).reply.hpl_m + 2);
  EXPECT_LT(At(epochs, 195).reply.heading_bound_deg, At(epochs, 85).reply.heading_bound_deg + 0.7);
  EXPECT_EQ(CountOverBound(epochs), 0);
}

TEST(Imu, AVehicleThatSlidesSidewaysIsNotHeldToItsAxis) {
  Scenario scenario = ImuTunnel();
  scenario.path.world_from_body = [moving = scenario.path.world_from_body](double t) {
    return moving(t) * Pose{Exp({0, 0, 0.7 * std::sin(0.37 * t)})};
  };
  ila::Setup setup = SetupFor(scenario);
  setup.body_from_imu = scenario.imu.body_from_imu.rotation;
  const Epochs epochs = RunDrive(Simulate(scenario), scenario.path, *MakeMonitor(setup));
  EXPECT_EQ(ImuVerdict(At(epochs, 65).reply).trust, Trust::kTrusted);
  EXPECT_EQ(CountOverBound(epochs), 0);
}

TEST(Imu, ACarThatFirstBacksAwayGetsItsTrueHeading) {
  for (const double backing_s : {12.0, 70.0}) {  // A few metres, and farther than any car usually does.
    Scenario scenario = ImuRoad(130);
    scenario.path.world_from_body = [=, moving = scenario.path.world_from_body](double t) {
      return moving(t + backing_s * std::exp(-t / (8 + backing_s / 5)));
    };
    const Epoch end = RunScenario(scenario).back();
    EXPECT_LT(
        StateOf(end.reply).enu_from_body.angularDistance(scenario.path.PriorAt(Nanoseconds(end.time_s)).enu_from_body),
        0.1)
        << backing_s;
  }
}

TEST(Imu, ASampleThatIsNotFiniteRepeatedOrOutOfOrderCostsOnlyItself) {
  const Scenario scenario = ImuTunnel();
  const Epochs clean = RunScenario(scenario);
  const Epochs spoilt = RunScenario(scenario, [](double /*time_s*/, Packet& packet) {
    if (packet.imu.size() < 20) return true;
    const std::vector<ImuSample> own = packet.imu;
    const std::array<ImuSample, 5> wrong = {own[9], own[2], ImuSample{own[9].time_ns + 1, {NAN, 0, 0}},
                                            ImuSample{INT64_MAX}, ImuSample{own[18].time_ns}};
    packet.imu.insert(packet.imu.begin() + 10, wrong.begin(), wrong.end());
    return true;
  });
  EXPECT_EQ(At(spoilt, 50).reply.ignored_imu_samples, 5);
  EXPECT_EQ(LargestDistanceM(clean, spoilt), 0);
}

TEST(Imu, AGapOrSaturationWidensTheBound) {
  const Scenario scenario = ImuTunnel();
  const double clean_m = At(RunScenario(scenario), 90).reply.hpl_m;
  for (const double gap_s : {0.8, 3.0}) {
    const Epochs gapped =
        RunScenario(scenario, EachSample(80, 80 + gap_s, [](ImuSample& sample) { sample.turn_radps[0] = NAN; }));
    EXPECT_GT(At(gapped, 90).reply.hpl_m, 1.1 * clean_m) << gap_s;
    EXPECT_EQ(CountOverBound(gapped), 0) << gap_s;
  }
  // A blow up and down, whose first half is past the full scale.
  const Epochs clipped = RunScenario(scenario, EachSample(80, 80.2, [](ImuSample& sample) {
                                       sample.force_mps2[0] =
                                           Seconds(sample.time_ns) < 80.1 ? 19.6 : sample.force_mps2[0] - 40;
                                     }));
  EXPECT_GT(At(clipped, 90).reply.hpl_m, 1.1 * clean_m);
  EXPECT_EQ(CountOverBound(clipped), 0);
}

TEST(Imu, AfterALongGapItTakesOverAgainAtOnce) {
  const Epochs epochs =
      RunScenario(ImuRoad(90), EachSample(60, 75, [](ImuSample& sample) { sample.turn_radps[0] = NAN; }));
  EXPECT_EQ(ImuVerdict(At(epochs, 70).reply).reason, "it gives no samples");
  EXPECT_EQ(ImuVerdict(At(epochs, 83).reply).trust, Trust::kTrusted);
  EXPECT_EQ(CountOverBound(epochs), 0);
}

TEST(Imu, ForceInGIsNamedAndNeverUsed) {
  Scenario scenario = ImuRoad(40);
  scenario.surveyed_start = true;
  ila::Setup setup = SetupFor(scenario);
  setup.body_from_imu = scenario.imu.body_from_imu.rotation;
  const Epochs epochs = RunDrive(Simulate(scenario), scenario.path, *MakeMonitor(setup),
                                 EachSample(0, 99, [](ImuSample& sample) { sample.force_mps2 /= 9.81; }));
  EXPECT_THAT(ImuVerdict(epochs.back().reply).reason, HasSubstr("g for m/s^2"));
  EXPECT_EQ(CountOverBound(epochs), 0);
}

TEST(Imu, OneThatFreezesIsLeftOutAndTheFixGoesOn) {
  const Scenario scenario = ImuRoad(100);
  std::optional<ImuSample> held;
  const Epochs epochs = RunUnchecked(Simulate(scenario), scenario.path, *MakeMonitor(SetupFor(scenario)),
                                     EachSample(55, 100, [&](ImuSample& sample) {
                                       const ImuSample& first = held ? *held : held.emplace(sample);
                                       sample = {sample.time_ns, first.force_mps2, first.turn_radps};
                                     }));
  EXPECT_TRUE(std::ranges::any_of(
      epochs, [](const Epoch& epoch) { return ImuVerdict(epoch.reply).trust == Trust::kDistrusted; }));
  for (const Epoch& epoch : epochs) EXPECT_LE(epoch.error_m, epoch.reply.fault_tolerant_hpl_m) << epoch.time_s;
  EXPECT_LT(epochs.back().error_m, 3);
}

TEST(Imu, AStreamResumesInTheMiddleOfATunnel) {
  Scenario scenario = ImuTunnel();
  scenario.odometry.rate_hz = 20;
  const Drive drive = Simulate(scenario);
  std::unique_ptr<Monitor> first = MakeMonitor(SetupFor(scenario));
  std::unique_ptr<Monitor> second;
  PacketSequence sequence(drive);
  for (Packet packet; sequence.Next(packet) && Seconds(packet.time_ns) < 99;) {
    packet.want_checkpoint = !second && Seconds(packet.time_ns) > 80;
    const Reply reply = MustAttend(*first, packet);
    if (second) {
      const Reply resumed = MustAttend(*second, packet);
      EXPECT_LT(HorizontalOffsetM(StateOf(reply).position, StateOf(resumed).position).norm(), 0.05 * reply.hpl_m);
      EXPECT_NEAR(resumed.hpl_m / reply.hpl_m, 1.05, 0.1);
      EXPECT_NEAR(MountOf(resumed, Sensor::kImu).delay_s, MountOf(reply, Sensor::kImu).delay_s, 0.01);
    }
    if (packet.want_checkpoint) second = MakeMonitor({.checkpoint = reply.checkpoint});
  }
  EXPECT_TRUE(second);
}

TEST(Imu, SamplesInPacketsOfTheirOwnServeAsWell) {
  const Scenario scenario = ImuTunnel();
  const Drive drive = Simulate(scenario);
  const auto monitor = MakeMonitor(SetupFor(scenario));
  PacketSequence sequence(drive, 50);
  Reply reply;
  for (Packet packet; sequence.Next(packet) && Seconds(packet.time_ns) < 99;) reply = MustAttend(*monitor, packet);
  EXPECT_LT(HorizontalOffsetM(scenario.path.PriorAt(reply.time_ns).position, StateOf(reply).position).norm(),
            reply.hpl_m);
  EXPECT_NEAR(reply.hpl_m / At(RunScenario(scenario), 98).reply.hpl_m, 1, 0.3);
}

TEST(Imu, WithACameraItGivesTheScaleAndNoOdometryIsNeeded) {
  Scenario scenario = CameraStreet(14);
  scenario.path.world_from_body = [](double t) {
    return Pose{Exp({0, 0.05, 0}), Eigen::Vector3d::Zero()} *
           Pose{Exp({0, 0, 0.01 * std::sin(t)}), {3 * t + 2 * std::sin(0.7 * t), 0, 1.6}};
  };
  scenario.odometry.rate_hz = 0;
  scenario.gnss = Receiver(1).gnss;
  scenario.gnss.tunnels = {{6, 14.5}};
  scenario.imu = {.rate_hz = 100};
  ila::Setup setup = SetupFor(scenario);
  setup.body_from_imu = Eigen::Quaterniond::Identity();
  const Epochs epochs = RunDrive(Simulate(scenario), scenario.path, *MakeMonitor(setup));
  EXPECT_GT(std::ranges::count_if(epochs, [](const Epoch& epoch) { return epoch.reply.vision == VisionStatus::kUsed; }),
            115);
  EXPECT_LT(LargestErrorM(epochs, 6), 2);
  EXPECT_EQ(CountOverBound(epochs), 0);
}

}  // namespace
}  // namespace ila::testing
