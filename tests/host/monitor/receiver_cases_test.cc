// What real receivers show: warming clocks, missing values, slips, and satellites that drift.
#include <gtest/gtest.h>

#include <cmath>

#include "host/gnss/ranging.h"
#include "host/receivers/orbit_fields.h"
#include "tests/support/drives.h"

namespace ila::testing {
namespace {

void ExpectCovered(const Epochs& epochs, double largest_error_m) {
  EXPECT_EQ(CountOverBound(epochs), 0);
  EXPECT_LT(LargestErrorM(epochs, 20), largest_error_m);
}

TEST(Receivers, InTheOpenThePositionIsAvailable) {
  const Epochs epochs = RunScenario(Receiver(120));
  ExpectCovered(epochs, 1.5);
  EXPECT_EQ(At(epochs, 60).reply.availability, Availability::kAvailable);
}

TEST(Receivers, AClockThatWarmsOrCoolsMovesNothing) {
  const Epochs steady = RunScenario(Receiver(200));
  for (const double mps2 : {0.3, -0.3, 3.0}) {
    Scenario scenario = Receiver(200);
    scenario.gnss.warming_mps2 = mps2;
    scenario.gnss.warming = {100, 160};
    const Epochs epochs = RunScenario(scenario);
    EXPECT_LT(LargestDistanceM(epochs, steady), 0.5) << mps2;
    EXPECT_EQ(Count(At(epochs, 160).reply, Outcome::kSelected), 16);
  }
}

TEST(Receivers, WhatIsMissingWidensTheBoundAndItHolds) {
  const double whole_m = MedianBoundM(RunScenario(Receiver(120)));
  const std::vector<std::function<void(Signal&)>> losses = {
      [](Signal& signal) { signal.cn0_dbhz.reset(); }, [](Signal& signal) { signal.rate.reset(); },
      [](Signal& signal) { signal.phase.reset(); },
      [](Signal& signal) { signal = {signal.id, signal.pseudorange_m, signal.satellite_ecef_m}; }};
  for (std::size_t n = 0; n < losses.size(); ++n) {
    SCOPED_TRACE(n);
    const Epochs epochs =
        RunScenario(Receiver(120), EachSignal([&](double, int, Signal& signal) { losses[n](signal); }));
    ExpectCovered(epochs, 5);
    EXPECT_GT(MedianBoundM(epochs), 0.98 * whole_m);
  }
}

TEST(Receivers, SixSatellitesOnOneBandAreEnough) {
  Scenario scenario = Receiver(120);
  scenario.gnss.second_band = false;
  ExpectCovered(RunScenario(scenario,
                            [](double, Packet& packet) {
                              packet.gnss->signals.resize(6);
                              return true;
                            }),
                3);
}

TEST(Receivers, SlipsAreFoundWhetherFlaggedOrNot) {
  for (const double slip_m : {0.19, 0.57, 1000.0}) {
    for (const bool flagged : {false, true}) {
      ExpectCovered(RunScenario(Receiver(200), EachSignal([&](double t, int i, Signal& signal) {
                                  signal.phase->range_m += slip_m * std::floor((t + 7 * i) / 60);
                                  if (flagged) signal.phase->lock_s = std::fmod(t + 7 * i, 60);
                                })),
                    1.5);
    }
  }
}

TEST(Receivers, PhaseThatMakesNoSenseDoesNoHarm) {
  for (const double factor : {-1.0, 0.0}) {
    const Epochs epochs = RunScenario(Receiver(120), EachSignal([&](double, int, Signal& signal) {
                                        signal.phase->range_m = 1e7 + factor * signal.phase->range_m;
                                      }));
    ExpectCovered(epochs, 3);
    const std::vector<SignalVerdict>& signals = epochs.back().reply.signals;
    EXPECT_GE(std::ranges::count(signals, true, &SignalVerdict::phase_ignored), 8) << factor;
  }
}

TEST(Receivers, AValueThatCannotBeRightCostsOnlyItself) {
  const Epochs epochs = RunScenario(Receiver(40), EachSignal([](double, int i, Signal& signal) {
                                      if (i == 0) signal.cn0_dbhz = 999;
                                      if (i == 2) signal.rate->rate_mps = NAN;
                                      if (i == 4) signal.phase->range_m = HUGE_VAL;
                                      if (i == 6) signal.ionosphere_m = -1e9;
                                    }));
  ExpectCovered(epochs, 1.5);
  const Reply& last = epochs.back().reply;
  EXPECT_EQ(Count(last, Outcome::kSelected), 16);
  EXPECT_TRUE(last.signals[0].cn0_ignored && last.signals[2].rate_ignored && last.signals[4].phase_ignored &&
              last.signals[6].ionosphere_ignored);
  EXPECT_FALSE(last.signals[8].cn0_ignored || last.signals[8].rate_ignored || last.signals[8].phase_ignored);
}

TEST(Receivers, ASatelliteThatDriftsIsCoveredAndThenLeftOut) {
  for (const double mps : {0.1, 0.02, -0.05}) {
    for (const int satellite : {2, 5}) {
      SCOPED_TRACE(::testing::Message() << mps << " m/s on satellite " << satellite);
      const Epochs epochs = RunScenario(Receiver(700), EachSignal([&](double t, int, Signal& signal) {
                                          if (signal.id.satellite != satellite || t < 100) return;
                                          signal.pseudorange_m += mps * (t - 100);
                                          signal.phase->range_m += mps * (t - 100);
                                          signal.rate->rate_mps += mps;
                                        }));
      EXPECT_EQ(CountOverBound(epochs), 0);
      EXPECT_LT(epochs.back().error_m, 3);
      EXPECT_EQ(epochs.back().reply.signals.at(2 * satellite - 2).verdict.outcome, Outcome::kFaulty);
    }
  }
}

TEST(Receivers, APoorBroadcastAccuracyWidensTheBoundAndAUsualOneDoesNot) {
  const auto bound_m = [](std::optional<double> accuracy_m) {
    return MedianBoundM(
        RunScenario(Receiver(60), EachSignal([=](double, int, Signal& signal) { signal.accuracy_m = accuracy_m; })));
  };
  EXPECT_EQ(bound_m(3.12), bound_m(std::nullopt));
  EXPECT_GT(bound_m(5.7), 1.5 * bound_m(2));
  EXPECT_GT(bound_m(32), 32);
}

TEST(Receivers, SatellitesThatAnnounceTheirErrorDoNotMoveThePosition) {
  const Scenario scenario = Receiver(200);
  const Drive drive = Simulate(scenario);
  const Tamper degrade = EachSignal([](double t, int, Signal& signal) {
    if (signal.id.satellite % 4 != 1 || t < 60) return;
    signal.accuracy_m = 32;
    signal.pseudorange_m += 6;
    signal.phase->range_m += 6;
  });
  const Epochs epochs = RunDrive(drive, scenario.path, *MakeMonitor({}), [&](double t, Packet& packet) {
    packet.want_checkpoint = t == 150;
    return degrade(t, packet);
  });
  ExpectCovered(epochs, 1.5);
  const Epochs resumed = RunDrive(drive, scenario.path, *MakeMonitor({.checkpoint = At(epochs, 150).reply.checkpoint}),
                                  [&](double t, Packet& packet) { return t > 150 && degrade(t, packet); });
  EXPECT_NEAR(resumed.back().reply.hpl_m, epochs.back().reply.hpl_m, 0.05);
}

TEST(Receivers, AnAccuracyThatIsNoNumberMakesItsSignalInvalid) {
  const Epochs epochs = RunScenario(Receiver(5), EachSignal([](double, int i, Signal& signal) {
                                      if (i < 3) signal.accuracy_m = std::array<double, 3>{NAN, -1, HUGE_VAL}.at(i);
                                    }));
  EXPECT_EQ(Count(epochs.back().reply, Outcome::kInvalid), 3);
  EXPECT_EQ(Count(epochs.back().reply, Outcome::kSelected), 13);
}

// The values are those of IS-GPS-200 and of Galileo's OS SIS ICD.
TEST(Receivers, AccuracyIndicesHaveTheirDocumentsMetres) {
  Ephemeris ephemeris;
  for (const auto& [index, metres] : {std::pair{0, 2.0}, {1, 2.8}, {3, 5.7}, {6, 16.0}, {7, 32.0}}) {
    SetHealthAndUra(0, index, ephemeris);
    EXPECT_NEAR(ephemeris.accuracy_m.value_or(0), metres, 0.05);
  }
  for (const auto& [index, metres] : {std::pair{49, 0.49}, {74, 0.98}, {99, 1.96}, {107, 3.12}, {125, 6.0}}) {
    SetHealthAndSisa(0, index, ephemeris);
    EXPECT_DOUBLE_EQ(ephemeris.accuracy_m.value_or(0), metres);
  }
}

TEST(Receivers, OdometryThatIsSoundDoesNotWidenTheBound) {
  Scenario scenario = OpenRoad(120);
  const double aided_m = MedianBoundM(RunScenario(scenario));
  scenario.odometry.rate_hz = 0;
  EXPECT_LT(aided_m, MedianBoundM(RunScenario(scenario)));
}

}  // namespace
}  // namespace ila::testing
