#include "tests/support/drives.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "host/datasets/packet_sequence.h"
#include "host/geometry/statistics.h"

namespace ila::testing {

Scenario OpenRoad(double duration_s, std::uint64_t seed) {
  Scenario scenario = AlleyWalk(seed);
  scenario.path.duration_s = duration_s;
  scenario.path.world_from_body = [](double t) {
    return Pose{Exp({0, 0, std::atan(0.4 * std::cos(0.2 * t))}), {10 * t, 20 * std::sin(0.2 * t), 0}};
  };
  scenario.gnss.alleys.clear();
  scenario.gnss.bias_m = 2;
  scenario.gnss.declared_bound.reset();
  scenario.odometry.planar = true;
  scenario.blocks.clear();
  scenario.surveyed_start = false;
  return scenario;
}

Scenario Receiver(double duration_s) {
  Scenario scenario = OpenRoad(duration_s);
  scenario.odometry.rate_hz = 0;
  scenario.gnss = {.rate_hz = 1,
                   .bias_m = 0.5,
                   .variance_m2 = 0.3,
                   .bias_period_s = 7200,
                   .alleys = {},
                   .range_rate_sigma_mps = 0.03,
                   .declared_bound = {},
                   .phase_sigma_m = 0.003,
                   .second_band = true,
                   .ionosphere_m = 3};
  return scenario;
}

Scenario ImuRoad(double duration_s, std::uint64_t seed, double top_mps, double least_share) {
  Scenario scenario = Receiver(duration_s);
  scenario.seed = seed;
  scenario.gnss.second_band = false;
  scenario.gnss.phase_sigma_m = 0;
  scenario.path.world_from_body = [=](double t) {
    constexpr double kSwingRadps = 0.25;
    const double x_m =
        top_mps / 2 * ((1 + least_share) * t - (1 - least_share) * std::sin(kSwingRadps * t) / kSwingRadps);
    const double bend_m = 3.7 * top_mps;
    return Pose{Exp({0, 0, std::atan(0.7 * std::cos(x_m / bend_m))}), {x_m, 0.7 * bend_m * std::sin(x_m / bend_m), 0}};
  };
  scenario.imu = {
      .rate_hz = 50, .body_from_imu = {FromYawPitchRollDeg({100, 30, -60}), {0.5, 0.2, -0.4}}, .delay_s = 0.1};
  return scenario;
}

const Mount& MountOf(const Reply& reply, Sensor sensor) {
  const auto found = std::ranges::find(reply.mounts, sensor, &Mount::sensor);
  if (found == reply.mounts.end()) throw std::runtime_error("the reply has no such mount");
  return *found;
}

Scenario CameraStreet(double duration_s, double speed_mps, std::uint64_t seed) {
  Scenario scenario = AlleyWalk(seed);
  scenario.path.duration_s = duration_s;
  scenario.path.world_from_body = [speed_mps](double t) {
    return Pose{Exp({0, 0, 0.01 * std::sin(0.4 * speed_mps * t)}), {speed_mps * t, 0, 1.6}};
  };
  scenario.gnss.rate_hz = 0;
  scenario.camera = {.width_px = 384, .height_px = 256, .fx_px = 280, .fy_px = 280, .cx_px = 191.5, .cy_px = 127.5};
  scenario.blocks.clear();
  AddBuildings(-10, speed_mps * duration_s + 80, 6, seed, scenario.blocks);
  return scenario;
}

Setup SetupFor(const Scenario& scenario, const Options& options) {
  Setup setup{options, {}, scenario.gnss.antenna_in_body_m};
  if (!scenario.blocks.empty()) setup.cameras.push_back(scenario.camera);
  return setup;
}

std::unique_ptr<Monitor> MakeMonitor(const Setup& setup, BackendKind backend) {
  auto monitor = Monitor::Create(setup, {backend, 1});
  if (!monitor.ok()) throw std::runtime_error(monitor.status().ToString());
  return *std::move(monitor);
}

Reply MustAttend(Attender& monitor, const Packet& packet) {
  absl::StatusOr<Reply> reply = monitor.Attend(packet);
  if (!reply.ok()) throw std::runtime_error(reply.status().ToString());
  return *std::move(reply);
}

const State& StateOf(const Reply& reply) {
  if (!reply.state) throw std::runtime_error("the reply has no state");
  return *reply.state;
}

Epochs RunUnchecked(const Drive& drive, const Path& path, Attender& monitor, const Tamper& tamper) {
  Epochs epochs;
  PacketSequence sequence(drive);
  for (Packet packet; sequence.Next(packet);) {
    const double time_s = Seconds(packet.time_ns - path.start_ns);
    if (tamper && !tamper(time_s, packet)) continue;
    Epoch& epoch = epochs.emplace_back(Epoch{time_s, MustAttend(monitor, packet)});
    if (!epoch.reply.state) continue;
    epoch.error_m = HorizontalOffsetM(path.PriorAt(packet.time_ns).position, epoch.reply.state->position).norm();
    EXPECT_TRUE(
        std::isfinite(epoch.error_m + epoch.reply.hpl_m + epoch.reply.vpl_m + epoch.reply.state->enu_from_body.norm()))
        << time_s;
  }
  return epochs;
}

Epochs RunDrive(const Drive& drive, const Path& path, Attender& monitor, const Tamper& tamper) {
  Epochs epochs = RunUnchecked(drive, path, monitor, tamper);
  for (const Epoch& epoch : epochs) {
    EXPECT_FALSE(epoch.reply.availability == Availability::kAvailable && epoch.error_m > epoch.reply.hpl_m)
        << "at " << epoch.time_s << " s, " << epoch.error_m << " m off with a bound of " << epoch.reply.hpl_m;
  }
  return epochs;
}

Epochs RunScenario(const Scenario& scenario, const Tamper& tamper, const Options& options) {
  return RunDrive(Simulate(scenario), scenario.path, *MakeMonitor(SetupFor(scenario, options)), tamper);
}

Tamper EachSignal(const std::function<void(double, int, Signal&)>& change) {
  return [change](double time_s, Packet& packet) {
    for (int i = 0; packet.gnss && i < std::ssize(packet.gnss->signals); ++i)
      change(time_s, i, packet.gnss->signals[i]);
    return true;
  };
}

const Epoch& At(const Epochs& epochs, double time_s) {
  return epochs.at(std::partition_point(epochs.begin(), epochs.end(),
                                        [&](const Epoch& epoch) { return epoch.time_s < time_s - 1e-6; }) -
                   epochs.begin());
}

int CountOverBound(const Epochs& epochs) {
  return static_cast<int>(std::count_if(epochs.begin(), epochs.end(),
                                        [](const Epoch& epoch) { return epoch.error_m > epoch.reply.hpl_m; }));
}

double LargestErrorM(const Epochs& epochs, double from_s) {
  double largest_m = 0;
  for (const Epoch& epoch : epochs) largest_m = std::max(largest_m, epoch.time_s >= from_s ? epoch.error_m : 0);
  return largest_m;
}

double LargestDistanceM(const Epochs& a, const Epochs& b) {
  EXPECT_EQ(a.size(), b.size());
  double largest_m = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    largest_m =
        std::max(largest_m, (ToEcef(StateOf(a[i].reply).position) - ToEcef(StateOf(b.at(i).reply).position)).norm());
  }
  return largest_m;
}

double MedianBoundM(const Epochs& epochs) {
  std::vector<double> bounds_m;
  bounds_m.reserve(epochs.size());
  for (const Epoch& epoch : epochs) bounds_m.push_back(epoch.reply.hpl_m);
  return Median(bounds_m);
}

int Count(const Reply& reply, Outcome outcome) {
  return static_cast<int>(std::count_if(reply.signals.begin(), reply.signals.end(),
                                        [&](const auto& signal) { return signal.verdict.outcome == outcome; }));
}

}  // namespace ila::testing
