// Prints the smallest fault of each kind that is caught on the simulated city drive, for docs/method.md.
#include <algorithm>
#include <cmath>
#include <cstdio>

#include "host/datasets/packet_sequence.h"
#include "host/simulation/scenarios.h"
#include "host/simulation/sensor_faults.h"
#include "ila/monitor.h"

namespace ila {
namespace {

// The fault begins in the second street, and must be caught within a minute.
constexpr double kFromS = 70;
constexpr double kWithinS = 60;
constexpr int kSeeds = 3;
constexpr int kHalvings = 6;

struct Trial {
  const char* words;
  FaultKind kind;
  Sensor culprit;
  double sound;  // The size that is no fault, and the most that is added to it.
  double most;
};

enum class Aids : std::uint8_t { kBoth, kOdometry, kImu };

// Caught means that the culprit is distrusted, or that it is in a dispute which the bound covers.
bool IsCaught(const Trial& trial, double size, Aids aids, std::uint64_t seed) {
  Scenario scenario = CityDrive(seed);
  scenario.path.duration_s = kFromS + kWithinS;
  scenario.blocks.clear();
  scenario.gnss.alleys.clear();
  scenario.gnss.tunnels.clear();
  if (aids == Aids::kOdometry) scenario.imu.rate_hz = 0;
  if (aids == Aids::kImu) scenario.odometry.rate_hz = 0;
  Drive drive = Simulate(scenario);
  Spoil({trial.kind, size, kFromS}, drive);
  const std::unique_ptr<Monitor> monitor = Monitor::Create({}, {BackendKind::kCpu, 1}).value();
  PacketSequence sequence(drive);
  for (Packet packet; sequence.Next(packet);) {
    const Reply reply = monitor->Attend(packet).value();
    const auto verdict = std::ranges::find(reply.sensors, trial.culprit, &SensorVerdict::sensor);
    if (verdict != reply.sensors.end() &&
        (verdict->trust == Trust::kDistrusted || verdict->reason.starts_with("it disagreed")))
      return true;
  }
  return false;
}

void PrintSmallest(const Trial& trial, Aids aids) {
  const auto always = [&](double excess) {
    for (int seed = 1; seed <= kSeeds; ++seed) {
      if (!IsCaught(trial, trial.sound + excess, aids, seed)) return false;
    }
    return true;
  };
  const bool absent = trial.culprit == (aids == Aids::kImu ? Sensor::kOdometry : Sensor::kImu) && aids != Aids::kBoth;
  if (absent) return static_cast<void>(std::printf(" |"));
  if (!always(trial.most)) return static_cast<void>(std::printf(" Not at %.3g |", trial.most));
  double missed = trial.most / 100;
  double caught = trial.most;
  for (int n = 0; n < kHalvings; ++n) {
    const double middle = std::sqrt(missed * caught);
    (always(middle) ? caught : missed) = middle;
  }
  std::printf(" %.3g |", caught);
}

void PrintTable() {
  using enum FaultKind;
  std::printf("| Fault | With odometry and an IMU | With odometry | With an IMU |\n|---|---|---|---|\n");
  for (const Trial& trial : {Trial{"GNSS leaps, m", kGnssLeap, Sensor::kGnss, 0, 300},
                             Trial{"GNSS is pulled away, m/s", kGnssPull, Sensor::kGnss, 0, 10},
                             Trial{"Odometry's speed is high, by the share", kSpeedScale, Sensor::kOdometry, 1, 2},
                             Trial{"Its turn rate is high, by the share", kTurnScale, Sensor::kOdometry, 1, 4},
                             Trial{"It is late, s", kOdometryDelay, Sensor::kOdometry, 0, 10},
                             Trial{"The IMU's turn rates are high, by the share", kImuTurnScale, Sensor::kImu, 1, 4},
                             Trial{"It is knocked, degrees", kImuKnocked, Sensor::kImu, 0, 45}}) {
    std::printf("| %s |", trial.words);
    for (const Aids aids : {Aids::kBoth, Aids::kOdometry, Aids::kImu}) PrintSmallest(trial, aids);
    std::printf("\n");
    static_cast<void>(std::fflush(stdout));
  }
}

}  // namespace
}  // namespace ila

int main() {
  try {
    ila::PrintTable();
  } catch (const std::exception& error) {
    static_cast<void>(std::fprintf(stderr, "%s\n", error.what()));
    return 1;
  }
}
