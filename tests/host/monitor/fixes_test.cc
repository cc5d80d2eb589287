// A receiver's own fixes in place of its ranges.
#include <gtest/gtest.h>

#include "host/geometry/random.h"
#include "tests/support/drives.h"

namespace ila::testing {
namespace {

// Replaces the signals by a fix whose error has this sigma and lasts half a minute. It claims `claim_m`.
Tamper AsFixes(const Scenario& scenario, double sigma_m, std::optional<double> claim_m,
               const std::function<double(double)>& east_m = {}) {
  return [=, random = Random(scenario.seed, 77), error_m = Eigen::Vector3d(0, 0, 0), kept = 0.0](
             double time_s, Packet& packet) mutable {
    if (!packet.gnss) return true;
    for (double& own_m : error_m) own_m = kept * own_m + std::sqrt(1 - kept * kept) * random.Gaussian(sigma_m);
    kept = std::exp(-1.0 / 30);
    const Eigen::Vector3d off_m = error_m + Eigen::Vector3d(east_m ? east_m(time_s) : 0, 0, 0);
    packet.gnss = {
        .time_ns = packet.time_ns,
        .fix = Fix{ToGeodetic(EcefFromEnu(scenario.path.PriorAt(packet.time_ns).position) * off_m), claim_m}};
    return true;
  };
}

Scenario FixesRoad(std::uint64_t seed = 1) {
  Scenario scenario = ImuRoad(150, seed);
  scenario.imu.rate_hz = 0;
  return scenario;
}

TEST(Fixes, TheBoundHoldsAloneAndWithOtherSensorsAndDoesNotAverageALastingErrorAway) {
  for (std::uint64_t seed = 1; seed <= 12; ++seed) {
    Scenario scenario = seed % 3 == 0 ? FixesRoad(seed) : ImuRoad(150, seed);
    if (seed % 2 == 0) scenario.odometry.rate_hz = 20;
    const Epochs epochs = RunScenario(scenario, AsFixes(scenario, 2, 2));
    EXPECT_EQ(CountOverBound(epochs), 0) << seed;
    EXPECT_NEAR(epochs.back().reply.hpl_m, 12, 4) << seed;
    EXPECT_FALSE(epochs.back().reply.too_few_satellites);
    for (const SensorVerdict& verdict : epochs.back().reply.sensors)
      EXPECT_EQ(verdict.trust, Trust::kTrusted) << seed << verdict.reason;
  }
}

TEST(Fixes, TheBoundRestsOnTheClaimOrElseOnTheOption) {
  const Scenario scenario = FixesRoad();
  EXPECT_EQ(RunScenario(scenario, AsFixes(scenario, 0.03, 0.03)).back().reply.availability, Availability::kAvailable);
  EXPECT_NEAR(RunScenario(scenario, AsFixes(scenario, 2, std::nullopt), {.fix_sigma_m = 2}).back().reply.hpl_m,
              RunScenario(scenario, AsFixes(scenario, 2, 2)).back().reply.hpl_m, 1e-9);
  const Tamper boastful = AsFixes(scenario, 0.1, 0.1, [](double) { return 5.0; });
  EXPECT_GT(CountOverBound(RunUnchecked(Simulate(scenario), scenario.path, *MakeMonitor({}), boastful)), 100);
}

TEST(Fixes, OneWildFixMovesNothingAndAnEarlyLeapIsFollowedUnderABoundThatCoversBoth) {
  const Scenario scenario = FixesRoad();
  const Epochs wild =
      RunScenario(scenario, AsFixes(scenario, 1, 1, [](double time_s) { return time_s == 60 ? 300 : 0; }));
  EXPECT_LT(LargestErrorM(wild), 6);
  EXPECT_EQ(At(wild, 60).reply.sensors.back().trust, Trust::kDistrusted);
  EXPECT_EQ(At(wild, 61).reply.sensors.back().trust, Trust::kTrusted);
  const Tamper wrong_at_first = AsFixes(scenario, 1, 1, [](double time_s) { return time_s < 20 ? 300 : 0; });
  const Epochs leapt = RunUnchecked(Simulate(scenario), scenario.path, *MakeMonitor({}), wrong_at_first);
  for (const Epoch& epoch : leapt) EXPECT_TRUE(epoch.time_s < 20 || epoch.error_m < epoch.reply.hpl_m) << epoch.time_s;
  EXPECT_LT(LargestErrorM(leapt, 25), 6);
}

TEST(Fixes, RangesWinWhereAStreamHasBoth) {
  const Scenario scenario = FixesRoad();
  const Epochs both = RunScenario(scenario, [](double /*time_s*/, Packet& packet) {
    if (packet.gnss) packet.gnss->fix = Fix{{10, 10, 0}, 0.1};
    return true;
  });
  EXPECT_EQ(LargestDistanceM(both, RunScenario(scenario)), 0);
}

TEST(Fixes, OneThatCannotBeRightIsRefusedByItsField) {
  const auto refusal = [](const Fix& fix) {
    return std::string(MakeMonitor({})->Attend({.gnss = Gnss{.fix = fix}}).status().message());
  };
  EXPECT_TRUE(refusal({{91, 0, 0}}).starts_with("gnss.fix.position.latitude_deg: "));
  EXPECT_TRUE(refusal({{48, 11, 0}, NAN}).starts_with("gnss.fix.sigma_m: "));
}

}  // namespace
}  // namespace ila::testing
