// Ranges along a known path, with the noise, blockage and multipath of the paper's section 4.1.
#pragma once

#include <functional>
#include <vector>

#include "host/simulation/path.h"
#include "ila/packet.h"

namespace ila {

// The satellites at a time: each one's id, position and velocity, as a Signal.
using Sky = std::function<std::vector<Signal>(std::int64_t time_ns)>;

struct SkyPlace {
  double azimuth_deg = 0;
  double elevation_deg = 0;
};

// GPS satellites on circular orbits that pass through these places in the sky of `place` at `time_ns`.
Sky BuiltInSky(const Geodetic& place, std::int64_t time_ns, const std::vector<SkyPlace>& places);

// Eight places for a path that starts along `heading_deg`: in an alley, one is blocked and two are reflected.
std::vector<SkyPlace> PaperSkyPlaces(double heading_deg);

struct Interval {
  double from_s = 0;
  double to_s = 0;
};

struct GnssModel {
  double rate_hz = 5;  // Zero for no ranges.
  double offset_s = 0;
  double elevation_mask_deg = 5;
  // A fault-free range is Gaussian, and its mean and variance wander within these.
  double bias_m = 5;
  double variance_m2 = 5;
  double bias_period_s = 120;
  // In an alley, satellites within 45 degrees of either side are blocked or reflected, by their elevation.
  std::vector<Interval> alleys = {{9, 24}};
  double blocked_below_deg = 20;
  double reflected_below_deg = 45;
  double least_multipath_m = 20;
  double most_multipath_m = 65;
  double clock_m = 30'000;
  double clock_drift_mps = 20;
  double range_rate_sigma_mps = 0;  // Zero for no range rates.
  // What each signal says of its own error. The paper triples the variance.
  std::optional<RangeBound> declared_bound = RangeBound{5, 15};
  Eigen::Vector3d antenna_in_body_m = Eigen::Vector3d::Zero();

  // What real receivers show, beyond the paper.
  double phase_sigma_m = 0;  // Zero for no carrier phase. A reflected signal has none.
  bool second_band = false;  // GPS L2, with noise of its own and the first band's bias and reflections.
  // The ionosphere straight up on L1, of which this share is removed. Zero leaves it out, and signals do not say.
  double ionosphere_m = 0;
  double removed_ionosphere_share = 0.7;
  // The clock's drift changes at this rate while it warms up.
  double warming_mps2 = 0;
  Interval warming;
  std::vector<Interval> tunnels;  // There is no epoch in these.
};

std::vector<Gnss> SimulateGnss(const Path& path, const Sky& sky, const GnssModel& model, std::uint64_t seed);

}  // namespace ila
