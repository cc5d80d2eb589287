// Turns a receiver's raw observations into the corrected signals that the monitor takes.
#pragma once

#include <optional>
#include <set>
#include <vector>

#include "host/gnss/navigation.h"
#include "ila/packet.h"

namespace ila {

struct Observation {
  SignalId id;
  double pseudorange_m = 0;
  std::optional<double> doppler_hz;
  std::optional<double> cn0_dbhz;
};

struct ObservationEpoch {
  std::int64_t time_ns = 0;               // The receiver's tag, in GPS time.
  std::vector<Observation> observations;  // A satellite's are together, its main band first.
};

class Corrector {
 public:
  // `navigation` must outlive this. The atmosphere needs a place to within kilometres: `near` until the ranges give
  // one.
  Corrector(const Navigation& navigation, std::optional<Geodetic> near) : navigation_(navigation), place_(near) {}

  // Epochs must come in order of time.
  Gnss Correct(const ObservationEpoch& epoch);

  // The satellites that were left out at some time, by SatelliteKey.
  [[nodiscard]] const std::set<int>& without_ephemeris() const { return without_ephemeris_; }
  [[nodiscard]] const std::set<int>& unhealthy() const { return unhealthy_; }

 private:
  void RemoveAtmosphere(const std::vector<double>& carriers_hz, Gnss& gnss) const;

  const Navigation& navigation_;
  std::optional<Geodetic> place_;
  std::optional<std::int64_t> placed_ns_;
  std::set<int> without_ephemeris_;
  std::set<int> unhealthy_;
};

}  // namespace ila
