// Starting, and choosing satellites, among reflections.
#include <gtest/gtest.h>

#include <cmath>

#include "host/gnss/ranging.h"
#include "tests/support/drives.h"

namespace ila::testing {
namespace {

// For the first 50 m, the low satellites are weak, keep their lock, and agree with the others on a place 20 m away.
Tamper AgreeingReflections(const Scenario& scenario, double bearing_deg) {
  const Geodetic place = scenario.path.PriorAt(0).position;
  const Eigen::Quaterniond ecef_from_enu = EcefFromEnu(place).rotation;
  const Eigen::Vector3d shift_m = ecef_from_enu * (LevelAttitude(bearing_deg) * Eigen::Vector3d(20, 0, 60));
  const Eigen::Vector3d up = ecef_from_enu * Eigen::Vector3d::UnitZ();
  return EachSignal([=](double t, int, Signal& signal) {
    if (t >= 5) return;
    const Eigen::Vector3d sight = LookAt(signal, ToEcef(place)).to_satellite_ecef;
    signal.pseudorange_m += std::max(0.0, (up - sight).dot(shift_m));
    if (sight.dot(up) < 0.9) signal.cn0_dbhz = 28;
  });
}

TEST(Canyon, AFirstFixThatHasAbsorbedReflectionsIsCoveredUntilOtherStreetsCheckIt) {
  for (const double bearing_deg : {0, 90, 180, 270}) {
    Scenario scenario = Receiver(200);
    scenario.gnss.second_band = false;
    const Epochs epochs = RunScenario(scenario, AgreeingReflections(scenario, bearing_deg));
    EXPECT_GT(At(epochs, 4).error_m, 12) << bearing_deg;
    EXPECT_EQ(CountOverBound(epochs), 0) << bearing_deg;
    EXPECT_LT(epochs.back().reply.hpl_m, 0.3 * At(epochs, 3).reply.hpl_m) << bearing_deg;
  }
}

TEST(Canyon, ACheckpointKeepsTheDoubtOfANewFix) {
  const Scenario scenario = Receiver(20);
  const Drive drive = Simulate(scenario);
  const Epochs whole = RunDrive(drive, scenario.path, *MakeMonitor({}), [](double t, Packet& packet) {
    packet.want_checkpoint = t == 3;
    return true;
  });
  const Epochs resumed = RunDrive(drive, scenario.path, *MakeMonitor({.checkpoint = At(whole, 3).reply.checkpoint}),
                                  [](double t, Packet&) { return t > 3; });
  for (const Epoch& epoch : resumed) EXPECT_NEAR(epoch.reply.hpl_m, At(whole, epoch.time_s).reply.hpl_m, 0.01);
}

// The gyro's bias has had a minute and a half to turn odometry's own frame before the first range comes.
TEST(Canyon, OdometryAndPoorRangesFindTheHeadingWithoutDoppler) {
  for (std::uint64_t seed = 1; seed <= 6; ++seed) {
    Scenario scenario = OpenRoad(110, seed);
    scenario.gnss.bias_m = 5;
    scenario.gnss.variance_m2 = 100;
    const Epochs epochs = RunScenario(scenario, [](double t, Packet& packet) {
      if (t < 90) packet.gnss.reset();
      return true;
    });
    const Reply& last = epochs.back().reply;
    EXPECT_TRUE(StateOf(last).heading_known) << seed;
    EXPECT_NEAR(std::remainder(HeadingDeg(StateOf(last).enu_from_body) -
                                   HeadingDeg(scenario.path.PriorAt(last.time_ns).enu_from_body),
                               360),
                0, std::min(10.0, last.heading_bound_deg));
    EXPECT_EQ(CountOverBound(epochs), 0) << seed;
  }
}

TEST(Canyon, ASatelliteIsTakenBackAsSoonAsItIsDirectAgain) {
  const Epochs epochs = RunScenario(Receiver(50), EachSignal([](double t, int, Signal& signal) {
                                      if (signal.id.satellite == 3 && t >= 30 && t < 40) signal.pseudorange_m += 50;
                                    }));
  EXPECT_EQ(Count(At(epochs, 39).reply, Outcome::kFaulty), 2);
  EXPECT_EQ(Count(At(epochs, 40).reply, Outcome::kFaulty), 0);
}

TEST(Canyon, TheRateOfAGatedReflectionDoesNoHarm) {
  Scenario scenario = Receiver(90);
  scenario.gnss.phase_sigma_m = 0;
  const auto run = [&](Policy policy, double wrong_mps) {
    return RunScenario(scenario, EachSignal([=](double t, int, Signal& signal) {
                         if (signal.id.satellite != 3 || t < 30) return;
                         signal.pseudorange_m += 40;
                         if (t > 30) signal.rate->rate_mps += wrong_mps;
                       }),
                       {.policy = policy});
  };
  const auto harm_m = [&](Policy policy) { return LargestDistanceM(run(policy, 0), run(policy, 0.3)); };
  EXPECT_LT(harm_m(Policy::kIla), 0.3 * harm_m(Policy::kAll));
}

}  // namespace
}  // namespace ila::testing
