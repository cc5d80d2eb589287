// The one rule that turns the checks' evidence into blame. Each suspect is a hypothesis: that it alone has failed.
#pragma once

#include <span>

#include "host/checks/check.h"

namespace ila {

struct Ruling {
  Sensor culprit;
  SensorSet rivals;  // Those whose failure explains nearly as much, and that the bound must cover too.
};

// `evidence` is that of the checks whose sensors are all in use, or suspects.
Ruling Rule(const Charge& charge, std::span<const Evidence* const> evidence);

}  // namespace ila
