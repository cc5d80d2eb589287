// Simulating along a path that was really driven.
#pragma once

#include <memory>

#include "host/gnss/navigation.h"
#include "host/simulation/gnss_simulator.h"
#include "host/simulation/path.h"

namespace ila {

// A smooth, level path through these positions, of which there must be two. The body faces the way that it moves.
Path PathThrough(const Truth& truth);

// The healthy GPS satellites. If the ephemerides are not for the path's time, it warns, and uses the time they are for.
Sky BroadcastSky(const std::shared_ptr<const Navigation>& navigation, const Path& path);

}  // namespace ila
