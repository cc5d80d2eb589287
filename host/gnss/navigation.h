// All that the satellites broadcast.
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "host/gnss/atmosphere.h"
#include "host/gnss/ephemeris.h"

namespace ila {

struct Navigation {
  std::map<int, std::vector<Ephemeris>> by_satellite;  // By SatelliteKey.
  std::optional<Klobuchar> ionosphere;

  // The one to use at this time, healthy or not. Null if they are all stale.
  [[nodiscard]] const Ephemeris* Find(const SignalId& id, std::int64_t time_ns) const;

  [[nodiscard]] bool Has(Constellation constellation) const;

  // The first and last orbit times. There must be an ephemeris.
  [[nodiscard]] std::pair<std::int64_t, std::int64_t> SpanNs() const;
};

}  // namespace ila
