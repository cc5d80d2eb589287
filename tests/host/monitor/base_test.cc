// A base station, and the bounds along and across the track.
#include <gmock/gmock.h>

#include "host/datasets/packet_sequence.h"
#include "host/estimation/protection.h"
#include "host/geometry/random.h"
#include "host/gnss/observation.h"
#include "host/gnss/ranging.h"
#include "host/sets/matrices.h"
#include "tests/support/drives.h"

namespace ila::testing {
namespace {

using ::testing::HasSubstr;

// Both receivers have each satellite's lasting error, and noise and multipath of their own.
struct BasedRoad {
  explicit BasedRoad(double duration_s, std::uint64_t seed = 1)
      : scenario(OpenRoad(duration_s, seed)), noise(seed, 77) {
    scenario.gnss.rate_hz = 1;
    scenario.gnss.bias_m = 0.3;
    scenario.gnss.variance_m2 = 0.1;
    scenario.gnss.phase_sigma_m = 0.003;
    scenario.gnss.range_rate_sigma_mps = 0.03;
    position = ToGeodetic(scenario.path.ecef_from_world * Eigen::Vector3d(0, 300, 10));
    said = position;
  }

  [[nodiscard]] double LastingM(const SignalId& id, std::int64_t time_ns) const {
    Random own(scenario.seed, 500 + id.satellite);
    return own.Gaussian(0.8) + own.Gaussian(3e-4) * Seconds(time_ns);
  }

  Base BaseAt(std::int64_t time_ns) {
    Base base{time_ns, scenario.sky(time_ns), said, half_width_m};
    const double clock_m = noise.Gaussian(1e4);
    for (Signal& signal : base.signals) {
      const double range_m = LookAt(signal, ToEcef(position)).range_m + clock_m + LastingM(signal.id, time_ns);
      signal.pseudorange_m =
          range_m + noise.Gaussian(0.2) + 0.2 * std::sin(Seconds(time_ns) / 40 + 3 * signal.id.satellite);
      signal.phase = CarrierPhase{range_m + 19 * signal.id.satellite + noise.Gaussian(0.003)};
      signal.cn0_dbhz = 45;
    }
    return base;
  }

  Tamper Tampering(const std::function<void(double, std::optional<Base>&)>& change = {}) {
    return [this, change](double time_s, Packet& packet) {
      for (Signal& signal : packet.gnss->signals) {
        signal.pseudorange_m += LastingM(signal.id, packet.time_ns);
        signal.phase->range_m += LastingM(signal.id, packet.time_ns);
      }
      if (std::lround(time_s) % interval_s == 0) packet.gnss->base = BaseAt(packet.time_ns - Nanoseconds(late_s));
      if (change) change(time_s, packet.gnss->base);
      return true;
    };
  }

  Epochs Run(const std::function<void(double, std::optional<Base>&)>& change = {}) {
    Drive drive = Simulate(scenario);
    drive.odometry.clear();
    return RunUnchecked(drive, scenario.path, *MakeMonitor({}), Tampering(change));
  }

  Scenario scenario;
  Random noise;
  Geodetic position;
  Geodetic said;
  double half_width_m = 0.05;
  int interval_s = 5;
  double late_s = 0;
};

void WithoutBase(double /*time_s*/, std::optional<Base>& base) { base.reset(); }

Geodetic Moved(const Geodetic& place, const Eigen::Vector3d& enu_m) { return ToGeodetic(EcefFromEnu(place) * enu_m); }

TEST(BaseStation, TakesOutTheLastingErrorsAlsoWhenLateOrSparse) {
  for (std::uint64_t seed = 1; seed <= 4; ++seed) {
    const Epochs alone = BasedRoad(240, seed).Run(WithoutBase);
    double last_bound_m = 0;
    for (const auto& [interval_s, late_s] : {std::pair(5, 0.0), {5, 10.0}, {30, 20.0}}) {
      BasedRoad road(240, seed);
      road.interval_s = interval_s;
      road.late_s = late_s;
      const Epochs epochs = road.Run();
      EXPECT_EQ(CountOverBound(epochs), 0);
      EXPECT_LT(epochs.back().error_m, 0.6);
      EXPECT_LT(epochs.back().reply.hpl_m, 0.7 * alone.back().reply.hpl_m);
      EXPECT_GT(epochs.back().reply.hpl_m, 0.97 * std::exchange(last_bound_m, epochs.back().reply.hpl_m));
      EXPECT_EQ(epochs.back().reply.sensors.at(0).trust, Trust::kTrusted);
      EXPECT_LT(epochs.back().reply.fault_tolerant_hpl_m, 2 * alone.back().reply.hpl_m);
    }
  }
}

TEST(BaseStation, TheBoundGrowsSmoothlyAfterItStopsAndWithItsDistance) {
  const Epochs stopped = BasedRoad(500).Run([](double time_s, std::optional<Base>& base) {
    if (time_s > 200) base.reset();
  });
  EXPECT_EQ(CountOverBound(stopped), 0);
  for (std::size_t n = 201; n < stopped.size(); ++n)
    ASSERT_NEAR(stopped[n].reply.hpl_m / stopped[n - 1].reply.hpl_m, 1, 0.05) << n;
  EXPECT_GT(stopped.back().reply.hpl_m, 1.1 * At(stopped, 200).reply.hpl_m);
  EXPECT_THAT(stopped.back().reply.sensors.at(0).reason, HasSubstr("sent nothing"));

  double last_bound_m = At(stopped, 200).reply.hpl_m;
  for (const double distance_m : {2e4, 2e5}) {
    BasedRoad road(200);
    road.said = road.position = Moved(road.position, {distance_m, 0, 0});
    const double bound_m = road.Run().back().reply.hpl_m;
    EXPECT_GT(bound_m, std::exchange(last_bound_m, bound_m));
  }
  EXPECT_LT(last_bound_m, 1.05 * BasedRoad(200).Run(WithoutBase).back().reply.hpl_m);
}

TEST(BaseStation, SlipsAndOneWildRangeCostLittle) {
  const Epochs epochs = BasedRoad(200).Run([](double time_s, std::optional<Base>& base) {
    if (!base) return;
    base->signals[2].phase->range_m += 0.57 * std::floor(time_s / 45);
    base->signals[4].pseudorange_m += 40;
  });
  EXPECT_EQ(CountOverBound(epochs), 0);
  EXPECT_LT(epochs.back().error_m, 0.6);
}

TEST(BaseStation, AHintsDoubtIsInTheBound) {
  BasedRoad road(120);
  road.said = Moved(road.position, {12, -9, 20});
  road.half_width_m = 30;
  const Epochs epochs = road.Run();
  EXPECT_EQ(CountOverBound(epochs), 0);
  EXPECT_LT(epochs.back().reply.hpl_m, 1.2 * BasedRoad(120).Run(WithoutBase).back().reply.hpl_m);
}

TEST(BaseStation, OneThatIsFarOffIsNamedAndNeverUsedUntilItsPlaceIsMended) {
  const Epochs alone = BasedRoad(100).Run(WithoutBase);
  for (const auto& [offset_m, words] :
       {std::pair(Eigen::Vector3d(0, 30, 0), " m away"), {{0, 0, -47}, "above sea level?"}, {{1e5, 0, 0}, "100 km"}}) {
    BasedRoad road(100);
    const Epochs epochs = road.Run([&, offset_m = offset_m](double time_s, std::optional<Base>& base) {
      if (base && time_s < 50) base->position = Moved(road.position, offset_m);
    });
    EXPECT_EQ(At(epochs, 0).reply.sensors.at(0).trust, Trust::kDistrusted);
    EXPECT_THAT(At(epochs, 49).reply.sensors.at(0).reason, HasSubstr(words));
    EXPECT_EQ(At(epochs, 49).error_m, At(alone, 49).error_m);
    EXPECT_EQ(At(epochs, 50).reply.sensors.at(0).trust, Trust::kTrusted);
  }
}

TEST(BaseStation, TheTolerantBoundCoversOneThatIsAFewMetresOffAndTenMetresShowInTime) {
  for (const double off_m : {4, 10}) {
    BasedRoad road(300);
    road.said = Moved(road.position, {off_m, 0, 0});
    const Epochs epochs = road.Run();
    for (const Epoch& epoch : epochs) {
      EXPECT_LT(epoch.error_m, epoch.reply.fault_tolerant_hpl_m);
      EXPECT_FALSE(epoch.reply.availability == Availability::kAvailable && epoch.error_m > 7.5);
    }
    if (off_m < 8) continue;
    EXPECT_EQ(epochs.back().reply.sensors.at(0).trust, Trust::kDistrusted);
    EXPECT_LT(epochs.back().error_m, epochs.back().reply.hpl_m);
  }
}

TEST(BaseStation, ACheckpointKeepsWhatItHasShown) {
  BasedRoad road(130);
  Drive drive = Simulate(road.scenario);
  drive.odometry.clear();
  const Tamper tamper = road.Tampering();
  const auto monitor = MakeMonitor({});
  std::unique_ptr<Monitor> resumed;
  PacketSequence sequence(drive);
  for (Packet packet; sequence.Next(packet);) {
    tamper(Seconds(packet.time_ns), packet);
    packet.want_checkpoint = packet.time_ns == 102 * kNsPerS;
    const Reply reply = MustAttend(*monitor, packet);
    if (resumed) {
      const Reply other = MustAttend(*resumed, packet);
      ASSERT_LT(HorizontalOffsetM(StateOf(reply).position, StateOf(other).position).norm(), 0.01);
      ASSERT_NEAR(other.hpl_m / reply.hpl_m, 1, 0.05);
      ASSERT_EQ(other.sensors.at(0).trust, Trust::kTrusted);
    }
    if (packet.want_checkpoint) resumed = MakeMonitor({.checkpoint = reply.checkpoint});
  }
  EXPECT_TRUE(resumed);
}

TEST(TrackBounds, HoldAlongAcrossAndForTheHeadingAndTheVelocity) {
  for (std::uint64_t seed = 1; seed <= 6; ++seed) {
    Scenario scenario = OpenRoad(60, seed);
    scenario.gnss.range_rate_sigma_mps = seed % 3 == 0 ? 0 : 0.05;
    scenario.surveyed_start = seed % 2 == 0;
    Drive drive = Simulate(scenario);
    if (seed == 5) drive.odometry.clear();
    const Epochs epochs = RunDrive(drive, scenario.path, *MakeMonitor(SetupFor(scenario)));
    for (const Epoch& epoch : epochs) {
      const Reply& reply = epoch.reply;
      const Prior truth = scenario.path.PriorAt(reply.time_ns);
      const Eigen::Vector2d velocity_mps =
          (truth.enu_from_body * scenario.path.Rates(reply.time_ns).head<3>()).head<2>();
      const Eigen::Vector2d along = velocity_mps.normalized();
      const Eigen::Vector2d error_m = HorizontalOffsetM(truth.position, StateOf(reply).position);
      ASSERT_LE(std::abs(error_m.dot(along)), reply.along_track_bound_m);
      ASSERT_LE(std::abs(error_m.dot(Eigen::Vector2d(-along.y(), along.x()))), reply.cross_track_bound_m);
      ASSERT_LE(std::abs(std::remainder(HeadingDeg(truth.enu_from_body) - HeadingDeg(reply.state->enu_from_body), 360)),
                reply.heading_bound_deg);
      ASSERT_LE((velocity_mps - reply.state->velocity_enu_mps.head<2>()).norm(), reply.speed_bound_mps) << seed;
    }
    const Reply& last = epochs.back().reply;
    EXPECT_LT(std::min(last.along_track_bound_m, last.cross_track_bound_m), last.hpl_m) << seed;
    EXPECT_EQ(last.heading_bound_deg < 20, seed != 5) << seed;
    EXPECT_LT(last.speed_bound_mps, 4) << seed;
  }
}

// Along each direction the square of the radius is chi-squared with two degrees, which integrates exactly.
TEST(TrackBounds, AnEllipsesRadiusHoldsItsShareAndWastesLittle) {
  constexpr int kSteps = 2000;
  for (const double risk : {0.1, 1e-2, 1e-4, 1e-7}) {
    for (const double minor : {0.0, 0.01, 0.1, 0.3, 0.6, 0.9, 1.0}) {
      const double radius =
          EllipseRadius(Eigen::Vector2d(minor, 1).asDiagonal(), {std::sqrt(-2 * std::log(risk)), TwoSidedSigmas(risk)});
      double outside = 0;
      for (int n = 0; n < kSteps; ++n)
        outside += std::exp(-Square(radius) /
                            (2 * std::lerp(minor, 1.0, Square(std::cos(std::numbers::pi * (n + 0.5) / kSteps))))) /
                   kSteps;
      EXPECT_LE(outside, 1.0001 * risk) << minor;
      EXPECT_GT(outside, 0.4 * risk) << minor;
    }
  }
}

TEST(Locks, AFlagAGapAnotherCodeAndTheReceiversOwnTimeEachEndOne) {
  LockTracker tracker;
  std::int64_t time_ns = 0;
  const auto follow = [&](Observation observation) {
    observation.phase_cycles = 1;
    ObservationEpoch epoch{time_ns += kNsPerS, {observation}};
    tracker.Follow(epoch);
    return epoch.observations[0].lock_s;
  };
  EXPECT_EQ(follow({}), std::nullopt);  // The stream may be a resumed one, whose count goes on.
  EXPECT_EQ(follow({}), 1);
  EXPECT_EQ(follow({.slipped = true}), 0);
  EXPECT_EQ(follow({.id = {Constellation::kGps, 2}, .lock_s = 30}), 30);
  EXPECT_EQ(follow({}), 0);
  EXPECT_EQ(follow({.tracking = 'W'}), 0);
  EXPECT_EQ(follow({.id = {Constellation::kGps, 2}, .lock_s = 32}), 33);
  EXPECT_EQ(follow({.id = {Constellation::kGps, 2}, .lock_s = 0.9}), 0);
}

}  // namespace
}  // namespace ila::testing
