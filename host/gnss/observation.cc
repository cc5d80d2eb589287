#include "host/gnss/observation.h"

#include <algorithm>

#include "host/geometry/frames.h"
#include "host/gnss/ranging.h"

namespace ila {

// A receiver's own time of lock may be rounded down by half, and stops at about a minute.
void LockTracker::Follow(ObservationEpoch& epoch) {
  constexpr double kLongestSaidS = 60;
  for (Observation& observation : epoch.observations) {
    if (!observation.phase_cycles) continue;
    const auto [entry, fresh] = counts_.try_emplace(SignalKey(observation.id));
    Count& count = entry->second;
    const double said_s = observation.lock_s.value_or(0);
    const double unseen_s = std::min(kLongestSaidS, Seconds(epoch.time_ns - count.seen_ns));
    const bool went_on =
        observation.lock_s ? said_s >= std::max(count.said_s, unseen_s / 2) : count.seen_ns == last_ns_;
    const bool held = went_on && !observation.slipped && count.half_cycle == observation.half_cycle &&
                      count.tracking == observation.tracking;
    const std::int64_t since_ns = fresh ? epoch.time_ns - Nanoseconds(said_s) : (held ? count.since_ns : epoch.time_ns);
    count = {since_ns, epoch.time_ns, said_s, observation.half_cycle, observation.tracking};
    // The first epoch may be that of a resumed stream, whose count has gone on unless the receiver says otherwise.
    if (last_ns_ || observation.lock_s || observation.slipped) observation.lock_s = Seconds(epoch.time_ns - since_ns);
  }
  last_ns_ = epoch.time_ns;
}

}  // namespace ila
