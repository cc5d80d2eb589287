#include "host/simulation/gnss_simulator.h"

#include <algorithm>
#include <cmath>

#include "host/geometry/random.h"
#include "host/gnss/atmosphere.h"
#include "host/gnss/ephemeris.h"
#include "host/gnss/ranging.h"
#include "host/sets/matrices.h"

namespace ila {
namespace {

using Eigen::Vector3d;
using std::numbers::pi;

constexpr double kOrbitRadiusM = 26.56e6;
constexpr double kOrbitRateRadps = 2 * pi / 43'082;
constexpr double kCn0Dbhz = 45;  // The same for all: the paper's faults do not show in it.

// Between -1 and 1, with about this period.
double Wander(Random& random, double time_s, double period_s) {
  const double phase = random.Uniform(0, 2 * pi);
  return std::sin(phase + 2 * pi * time_s / (period_s * random.Uniform(0.5, 1.5)));
}

// What a satellite's bands share.
struct Arrival {
  Signal signal;       // Its id, place and true rate.
  double range_m = 0;  // With the clock.
  double bias_m = 0;
  double variance_m2 = 0;
  double reflection_m = 0;
  double ionosphere_m = 0;  // On L1.
};

Signal Receive(const Arrival& arrival, int band, const GnssModel& model, Random& noise) {
  Signal signal = arrival.signal;
  signal.id.band = band;
  const double carrier_hz = band == 2 ? kL2Hz : kL1Hz;
  const double ionosphere_m = arrival.ionosphere_m * Square(kL1Hz / carrier_hz);
  const double left_m = (1 - model.removed_ionosphere_share) * ionosphere_m;
  signal.pseudorange_m =
      arrival.range_m + arrival.bias_m + noise.Gaussian(std::sqrt(arrival.variance_m2)) + arrival.reflection_m + left_m;
  signal.cn0_dbhz = kCn0Dbhz;
  signal.bound = model.declared_bound;
  if (model.second_band) signal.carrier_hz = carrier_hz;
  if (model.ionosphere_m > 0) signal.ionosphere_m = ionosphere_m - left_m;
  if (signal.rate) signal.rate->rate_mps += noise.Gaussian(model.range_rate_sigma_mps);
  if (model.phase_sigma_m > 0 && arrival.reflection_m == 0) {
    const double ambiguity_m = SignalKey(signal.id) * kLightSpeedMps / carrier_hz;
    signal.phase = CarrierPhase{arrival.range_m - left_m + ambiguity_m + noise.Gaussian(model.phase_sigma_m)};
  }
  return signal;
}

}  // namespace

Sky BuiltInSky(const Geodetic& place, std::int64_t time_ns, const std::vector<SkyPlace>& places) {
  const Pose ecef_from_enu = EcefFromEnu(place);
  std::vector<Vector3d> starts_m;
  for (const auto& [azimuth_deg, elevation_deg] : places) {
    const double level = std::cos(elevation_deg * kRadPerDeg);
    const Vector3d sight = ecef_from_enu.rotation * Vector3d(level * std::sin(azimuth_deg * kRadPerDeg),
                                                             level * std::cos(azimuth_deg * kRadPerDeg),
                                                             std::sin(elevation_deg * kRadPerDeg));
    const Vector3d& from_m = ecef_from_enu.translation_m;
    const double range_m =
        std::sqrt(Square(from_m.dot(sight)) + Square(kOrbitRadiusM) - from_m.squaredNorm()) - from_m.dot(sight);
    starts_m.emplace_back(from_m + range_m * sight);
  }
  return [starts_m, time_ns](std::int64_t now_ns) {
    std::vector<Signal> signals;
    for (const Vector3d& start_m : starts_m) {
      const int number = static_cast<int>(signals.size()) + 1;
      const Vector3d turn_radps = kOrbitRateRadps * (Exp(number * start_m.normalized()) * start_m.unitOrthogonal());
      const Vector3d at_m = Exp(Seconds(now_ns - time_ns) * turn_radps) * start_m;
      signals.push_back({.id = {Constellation::kGps, number, 1},
                         .satellite_ecef_m = at_m,
                         .rate = RangeRate{0, turn_radps.cross(at_m)}});
    }
    return signals;
  };
}

std::vector<SkyPlace> PaperSkyPlaces(double heading_deg) {
  std::vector<SkyPlace> places = {{20, 78}, {350, 33}, {75, 36}, {115, 56}, {170, 24}, {205, 49}, {262, 29}, {295, 14}};
  for (SkyPlace& place : places) place.azimuth_deg += heading_deg;
  return places;
}

std::vector<Gnss> SimulateGnss(const Path& path, const Sky& sky, const GnssModel& model, std::uint64_t seed) {
  Random noise(seed, 2);
  std::vector<Gnss> epochs;
  for (const std::int64_t time_ns : path.Times(model.rate_hz, model.offset_s)) {
    const double time_s = Seconds(time_ns - path.start_ns);
    if (std::ranges::any_of(model.tunnels,
                            [&](const Interval& span) { return time_s >= span.from_s && time_s < span.to_s; }))
      continue;
    const Pose ecef_from_body = path.EcefFromBody(time_ns);
    const Vector3d antenna_m = ecef_from_body * model.antenna_in_body_m;
    const Vector6d rates = path.Rates(time_ns);
    const Vector3d velocity_mps =
        ecef_from_body.rotation * (rates.head<3>() + rates.tail<3>().cross(model.antenna_in_body_m));
    const Eigen::Quaterniond enu_from_ecef = EcefFromEnu(ToGeodetic(antenna_m)).rotation.conjugate();
    const double heading_rad = HeadingDeg(enu_from_ecef * ecef_from_body.rotation) * kRadPerDeg;
    const auto alley = std::find_if(model.alleys.begin(), model.alleys.end(),
                                    [&](const Interval& span) { return time_s >= span.from_s && time_s < span.to_s; });

    const double warmed_s = std::clamp(time_s, model.warming.from_s, model.warming.to_s) - model.warming.from_s;
    const double drift_mps = model.clock_drift_mps + model.warming_mps2 * warmed_s;
    const double clock_m = model.clock_m + model.clock_drift_mps * time_s +
                           model.warming_mps2 * warmed_s * (time_s - model.warming.from_s - warmed_s / 2);

    Gnss& epoch = epochs.emplace_back(Gnss{time_ns});
    for (const Signal& signal : sky(time_ns)) {
      const LineOfSight sight = LookAt(signal, antenna_m);
      const Vector3d enu = enu_from_ecef * sight.to_satellite_ecef;
      const double elevation_deg = std::asin(enu.z()) / kRadPerDeg;
      const bool walled =
          alley != model.alleys.end() && Square(std::sin(std::atan2(enu.x(), enu.y()) - heading_rad)) >= 0.5;
      if (elevation_deg < model.elevation_mask_deg || (walled && elevation_deg < model.blocked_below_deg)) continue;

      Random own(seed, 1000 + SignalKey(signal.id));  // The same draws at every epoch.
      const double reach = own.Uniform(0.3, 1);
      Arrival arrival{.signal = signal,
                      .range_m = sight.range_m + clock_m,
                      .bias_m = model.bias_m * reach * Wander(own, time_s, model.bias_period_s),
                      .variance_m2 = model.variance_m2 * (1 + Wander(own, time_s, model.bias_period_s)) / 2,
                      .ionosphere_m = model.ionosphere_m * PierceIonosphere(enu).slant};
      if (walled && elevation_deg < model.reflected_below_deg) {
        arrival.reflection_m = std::lerp(model.least_multipath_m, model.most_multipath_m,
                                         (1 + Wander(own, time_s, model.bias_period_s / 3)) / 2);
      }
      if (signal.rate && model.range_rate_sigma_mps > 0) {
        arrival.signal.rate->rate_mps = PredictRangeRateMps(signal, *signal.rate, antenna_m, velocity_mps) + drift_mps;
      } else {
        arrival.signal.rate.reset();
      }
      epoch.signals.push_back(Receive(arrival, signal.id.band, model, noise));
      if (model.second_band) epoch.signals.push_back(Receive(arrival, 2, model, noise));
    }
  }
  return epochs;
}

}  // namespace ila
