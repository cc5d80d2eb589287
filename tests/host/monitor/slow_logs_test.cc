// Logs with seconds or minutes between their epochs, and streams with gaps.
#include <gtest/gtest.h>

#include <cmath>

#include "host/datasets/packet_sequence.h"
#include "tests/support/drives.h"

namespace ila::testing {
namespace {

Tamper Every(int interval_s) {
  return [=](double time_s, Packet&) { return std::lround(time_s) % interval_s == 0; };
}

TEST(SlowLogs, PhaseCarriesTheBoundOverAnyUsualInterval) {
  const double usual_m = RunScenario(Receiver(600)).back().reply.hpl_m;
  for (const int interval_s : {5, 15, 30, 60}) {
    const Epochs epochs = RunScenario(Receiver(600), Every(interval_s));
    EXPECT_EQ(CountOverBound(epochs), 0) << interval_s;
    EXPECT_LT(epochs.back().reply.hpl_m, 1.5 * usual_m) << interval_s;
  }
}

TEST(SlowLogs, SlipsAndStepsOfTheClockBetweenEpochsAreFound) {
  for (const double slip_m : {0.57, 7.0, 1000.0}) {
    const Tamper spoil = EachSignal([&](double t, int i, Signal& signal) {
      const double clock_m = t >= 450 ? 299'792.458 : 0;
      signal.pseudorange_m += clock_m;
      signal.phase->range_m += clock_m + slip_m * std::floor((t + 30 * i) / 480);
    });
    const Epochs epochs =
        RunScenario(Receiver(900), [&](double t, Packet& packet) { return Every(30)(t, packet) && spoil(t, packet); });
    EXPECT_EQ(CountOverBound(epochs), 0) << slip_m;
    EXPECT_LT(LargestErrorM(epochs, 60), 2) << slip_m;
    EXPECT_LT(epochs.back().reply.hpl_m, 7.5) << slip_m;
  }
}

// As a phone's: its carrier's clock runs away from its code's, and few phases last from one epoch to the next.
TEST(SlowLogs, PhasesThatNothingChecksDoNotMoveThePosition) {
  const Tamper spoil = EachSignal([](double t, int i, Signal& signal) {
    signal.phase->range_m += 40 * t;
    if (i != 0 && i != 4) signal.phase.reset();
  });
  const Epochs epochs =
      RunScenario(Receiver(600), [&](double t, Packet& packet) { return Every(30)(t, packet) && spoil(t, packet); });
  EXPECT_EQ(CountOverBound(epochs), 0);
  EXPECT_LT(LargestErrorM(epochs), 3);
}

TEST(Gaps, AfterOneAStreamIsSoonAsGoodAsOneThatStartsThere) {
  for (const double gap_s : {20.0, 100.0, 600.0, 3000.0}) {
    for (const bool with_phase : {true, false}) {
      SCOPED_TRACE(::testing::Message() << gap_s << " s, phase " << with_phase);
      const double back_s = 60 + gap_s;
      const Tamper relock = EachSignal([&](double t, int, Signal& signal) {
        signal.phase->lock_s = t < back_s ? t : t - back_s;
        if (!with_phase) signal.phase.reset();
      });
      const auto run = [&](double first_s) {
        return RunScenario(Receiver(back_s + 30),
                           [&](double t, Packet& packet) { return (t < first_s || t >= back_s) && relock(t, packet); });
      };
      const Epochs broken = run(60);
      EXPECT_EQ(CountOverBound(broken), 0);
      EXPECT_LT(broken.back().reply.hpl_m, 1.1 * run(0).back().reply.hpl_m);
    }
  }
}

TEST(Gaps, AFirstStampThatIsFarTooEarlyCostsOnlyAStart) {
  const double usual_m = RunScenario(Receiver(90)).back().reply.hpl_m;
  for (const std::int64_t early_s : {540, 86'400}) {
    const auto monitor = MakeMonitor({});
    const Drive drive = Simulate(Receiver(90));
    PacketSequence sequence(drive);
    Reply reply;
    bool first = true;
    for (Packet packet; sequence.Next(packet); first = false) {
      if (first) packet.gnss->time_ns = packet.time_ns -= early_s * kNsPerS;
      reply = MustAttend(*monitor, packet);
    }
    EXPECT_LT(reply.hpl_m, 1.1 * usual_m) << early_s;
  }
}

}  // namespace
}  // namespace ila::testing
