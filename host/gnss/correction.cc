#include "host/gnss/correction.h"

#include <cmath>

#include "host/geometry/frames.h"
#include "host/gnss/cold_fix.h"
#include "host/gnss/ranging.h"
#include "host/sets/matrices.h"

namespace ila {
namespace {

constexpr double kPlaceLifetimeS = 20;
// Below this the atmosphere's models fail.
constexpr double kElevationMaskRad = 5 * kRadPerDeg;
constexpr double kLongestFlightS = 2;

}  // namespace

Gnss Corrector::Correct(const ObservationEpoch& epoch) {
  Gnss gnss{epoch.time_ns};
  std::vector<double> carriers_hz;
  const Ephemeris* ephemeris = nullptr;
  std::optional<SatelliteState> state;
  int satellite = -1;

  for (const Observation& observation : epoch.observations) {
    if (SatelliteKey(observation.id) != satellite) {
      satellite = SatelliteKey(observation.id);
      ephemeris = navigation_.Find(observation.id, epoch.time_ns);
      state.reset();

      if (ephemeris == nullptr || !ephemeris->healthy)
        (ephemeris == nullptr ? without_ephemeris_ : unhealthy_).insert(satellite);
    }
    // One band a satellite: a second has the same reflections, and more of the ionosphere that the model misses.
    if (ephemeris == nullptr || !ephemeris->healthy || state) continue;
    const std::optional<double> carrier_hz = CarrierHz(*ephemeris, observation.id.band);
    if (!carrier_hz) continue;
    Signal& signal = gnss.signals.emplace_back(Signal{.id = observation.id, .cn0_dbhz = observation.cn0_dbhz});
    carriers_hz.push_back(*carrier_hz);
    const double flight_s = observation.pseudorange_m / kLightSpeedMps;
    if (!(flight_s > 0 && flight_s < kLongestFlightS)) continue;  // The monitor will report it as invalid.
    state = StateAtTransmission(*ephemeris, epoch.time_ns, flight_s);

    signal.satellite_ecef_m = state->position_ecef_m;
    signal.pseudorange_m =
        observation.pseudorange_m + kLightSpeedMps * (state->clock_s - GroupDelayS(*ephemeris, observation.id.band));
    if (observation.doppler_hz) {
      signal.rate = RangeRate{kLightSpeedMps * (state->clock_drift - *observation.doppler_hz / *carrier_hz),
                              state->velocity_ecef_mps};
    }
  }

  if (!placed_ns_ || Seconds(epoch.time_ns - *placed_ns_) > kPlaceLifetimeS) {
    if (const auto antenna_ecef_m = ColdFix(gnss.signals)) {
      place_ = ToGeodetic(*antenna_ecef_m);
      placed_ns_ = epoch.time_ns;
    }
  }
  RemoveAtmosphere(carriers_hz, gnss);
  return gnss;
}

void Corrector::RemoveAtmosphere(const std::vector<double>& carriers_hz, Gnss& gnss) const {
  if (!place_) return;
  const Pose enu_from_ecef = EcefFromEnu(*place_).Inverse();
  const Klobuchar ionosphere = navigation_.ionosphere.value_or(Klobuchar());
  const double zenith_m = ZenithTroposphereDelayM(*place_);
  std::size_t kept = 0;
  for (std::size_t i = 0; i < gnss.signals.size(); ++i) {
    Signal signal = gnss.signals[i];
    if (IsPlausible(signal)) {
      const Eigen::Vector3d sight = (enu_from_ecef * signal.satellite_ecef_m).normalized();
      const double elevation_rad = std::asin(sight.z());
      if (elevation_rad < kElevationMaskRad) continue;
      signal.pseudorange_m -=
          zenith_m * TroposphereSlant(elevation_rad) +
          Square(kL1Hz / carriers_hz[i]) *
              IonosphereDelayM(ionosphere, *place_, std::atan2(sight.x(), sight.y()), elevation_rad, gnss.time_ns);
    }
    gnss.signals[kept++] = signal;
  }
  gnss.signals.resize(kept);
}

}  // namespace ila
