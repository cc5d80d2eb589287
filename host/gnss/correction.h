// Turns a receiver's raw observations into the corrected signals that the monitor takes.
#pragma once

#include <optional>

#include "host/gnss/navigation.h"
#include "host/gnss/observation.h"

namespace ila {

class Corrector {
 public:
  // `navigation` must outlive this. The atmosphere needs a place to within kilometres: `near` until the ranges give
  // one.
  Corrector(const Navigation& navigation, std::optional<Geodetic> near) : navigation_(navigation), place_(near) {}

  // Epochs must come in order of time. A base's takes the ephemerides of the vehicle's time, so that both have the
  // same.
  Gnss Correct(ObservationEpoch epoch, std::optional<std::int64_t> ephemeris_time_ns = {});

  [[nodiscard]] bool has_place() const { return place_.has_value(); }

 private:
  void FollowPlace(const Gnss& gnss);
  void RemoveAtmosphere(Gnss& gnss) const;

  const Navigation& navigation_;
  std::optional<Geodetic> place_;
  std::optional<Eigen::Vector3d> fix_ecef_m_;  // The ranges' own last, which `place_` follows smoothly.
  std::int64_t fixed_ns_ = 0;
  std::optional<std::int64_t> last_ns_;
  LockTracker locks_;
};

}  // namespace ila
