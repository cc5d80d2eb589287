// Simulated drives for tests, and running them through a monitor.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "host/simulation/scenarios.h"
#include "ila/monitor.h"

namespace ila::testing {

// A car that weaves along at 10 m/s under eight satellites, with odometry, no alley, no camera and a cold start.
Scenario OpenRoad(double duration_s, std::uint64_t seed = 1);

// That road with ranges alone, at 1 Hz, with rates, and phase on two bands.
Scenario Receiver(double duration_s);

// Town driving along a winding road, with single-band Doppler at 1 Hz, an IMU and no odometry. The speed swings between
// `least_share` of `top_mps` and all of it every 25 s, and the bends are in scale with it.
Scenario ImuRoad(double duration_s, std::uint64_t seed = 1, double top_mps = 14, double least_share = 0.3);

// A straight street at this speed, with a small camera, odometry and a surveyed start. It has no ranges.
Scenario CameraStreet(double duration_s, double speed_mps = 4, std::uint64_t seed = 1);

// The mount that a reply gives for this sensor. It throws if there is none.
const Mount& MountOf(const Reply& reply, Sensor sensor);

Setup SetupFor(const Scenario& scenario, const Options& options = {});

std::unique_ptr<Monitor> MakeMonitor(const Setup& setup, BackendKind backend = BackendKind::kCpu);

struct Epoch {
  double time_s = 0;
  Reply reply;
  double error_m = 0;  // Horizontal. Zero if there is no position.
};

using Epochs = std::vector<Epoch>;

// Changes a packet before it is sent. Returning false loses it.
using Tamper = std::function<bool(double time_s, Packet& packet)>;

// The test fails if a packet is refused, if a state is not finite, or if a position outside its bound is available.
Epochs RunScenario(const Scenario& scenario, const Tamper& tamper = {}, const Options& options = {});
Epochs RunDrive(const Drive& drive, const Path& path, Attender& monitor, const Tamper& tamper = {});
// The same without the check of the bound, for a drive with a fault that takes time to catch.
Epochs RunUnchecked(const Drive& drive, const Path& path, Attender& monitor, const Tamper& tamper = {});

// Calls `change` with each signal and its index.
Tamper EachSignal(const std::function<void(double, int, Signal&)>& change);

// The first epoch at or after this time.
const Epoch& At(const Epochs& epochs, double time_s);

int CountOverBound(const Epochs& epochs);
double LargestErrorM(const Epochs& epochs, double from_s = 0);
double LargestDistanceM(const Epochs& a, const Epochs& b);
double MedianBoundM(const Epochs& epochs);
int Count(const Reply& reply, Outcome outcome);  // Among its signals.

Reply MustAttend(Attender& monitor, const Packet& packet);
const State& StateOf(const Reply& reply);

}  // namespace ila::testing
