#include "host/receivers/almanac.h"

#include <algorithm>
#include <chrono>
#include <utility>

#include "host/gnss/gps_time.h"
#include "host/gnss/ranging.h"

namespace ila {
namespace {

constexpr std::int64_t kRolloverNs = 1024 * kWeekNs;
constexpr std::int64_t kMoscowAheadNs = 3 * kHourNs;
constexpr int kGalileoFirstWeek = 1024;
constexpr int kBeidouFirstWeek = 1356;
constexpr std::int64_t kLatestNs = 6260 * kWeekNs;  // The year 2100.
// An ephemeris shows the week only if it is this near to the observations' time of week.
constexpr std::int64_t kCurrentNs = 4 * kHourNs;
constexpr std::size_t kKeptASatellite = 6;

// Of `time_ns` plus whole periods, the nearest to `near_ns`.
std::int64_t Nearest(std::int64_t time_ns, std::int64_t period_ns, std::int64_t near_ns) {
  return time_ns + period_ns * std::llround(static_cast<double>(near_ns - time_ns) / static_cast<double>(period_ns));
}

std::int64_t TodayNs() {
  constexpr std::chrono::seconds kGpsEpoch{315'964'800};
  return std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch() - kGpsEpoch).count();
}

bool HasWholeWeek(Constellation constellation) {
  return constellation == Constellation::kGalileo || constellation == Constellation::kBeidou;
}

}  // namespace

std::int64_t Almanac::NearNs() const { return near_ns_ ? *near_ns_ : TodayNs(); }

std::int64_t Almanac::WeekStartNs(const Broadcast& broadcast) {
  const Constellation constellation = broadcast.ephemeris.id.constellation;
  if (constellation == Constellation::kGalileo) return (broadcast.week + kGalileoFirstWeek) * kWeekNs;
  if (constellation == Constellation::kBeidou)
    return std::min(kLatestNs / kWeekNs, std::int64_t{broadcast.week} + kBeidouFirstWeek) * kWeekNs + kBeidouLagNs;
  const std::int64_t start_ns = broadcast.week * kWeekNs;
  for (const auto& known_ns : {time_ns_, orbit_time_ns_, near_ns_}) {
    if (known_ns) return Nearest(start_ns, kRolloverNs, *known_ns);
  }
  guessed_ = true;
  return start_ns + std::max<std::int64_t>(0, TodayNs() + kWeekNs - start_ns) / kRolloverNs * kRolloverNs;
}

void Almanac::Add(Broadcast broadcast) {
  Ephemeris& ephemeris = broadcast.ephemeris;
  if (!IsPossible(ephemeris)) return;
  if (const auto* orbit = std::get_if<KeplerOrbit>(&ephemeris.orbit)) {
    std::int64_t time_ns = WeekStartNs(broadcast) + Nanoseconds(orbit->toe_s);
    if (time_ns < 0 || time_ns >= kLatestNs) return;
    // The week is that of the broadcast, which near a week's end need not be the orbit's.
    if (!time_ns_ && time_of_week_ns_ > Nanoseconds(orbit->toe_s) + kWeekNs / 2 &&
        ephemeris.id.constellation != Constellation::kGalileo)
      time_ns += kWeekNs;
    if (HasWholeWeek(ephemeris.id.constellation) && !std::exchange(dated_, true) && orbit_time_ns_ &&
        std::abs(time_ns - *orbit_time_ns_) > kRolloverNs / 2) {  // Ten bits have been read wrongly so far.
      navigation.by_satellite.clear();
      time_ns_.reset();
    }
    if (time_ns_ && std::abs(time_ns - *time_ns_) < kWeekNs + kCurrentNs)
      time_ns = Nearest(time_ns, kWeekNs, *time_ns_);
    ephemeris.orbit_time_ns = time_ns;
    ephemeris.clock_time_ns = Nearest(time_ns + Nanoseconds(broadcast.clock_time_s - orbit->toe_s), kWeekNs, time_ns);
    orbit_time_ns_ = time_ns;
  } else {
    const std::optional<std::int64_t> time_ns = FromMoscowTime(Nanoseconds(broadcast.clock_time_s));
    if (!time_ns) return;
    ephemeris.orbit_time_ns = ephemeris.clock_time_ns = *time_ns;
  }
  std::vector<Ephemeris>& kept = navigation.by_satellite[SatelliteKey(ephemeris.id)];
  const std::size_t before = kept.size();
  std::erase_if(kept, [&](const Ephemeris& old) {
    return old.orbit_time_ns == ephemeris.orbit_time_ns && old.galileo_fnav == ephemeris.galileo_fnav;
  });
  if (!keeps_all && kept.size() == before && before >= kKeptASatellite) kept.erase(kept.begin());
  ephemeris.sent_ns = time_ns_;
  kept.push_back(std::move(ephemeris));
}

void Almanac::SetTime(std::int64_t time_ns) {
  time_ns_ = time_ns;
  dated_ = true;
}

std::optional<std::int64_t> Almanac::FromTimeOfWeek(std::int64_t time_of_week_ns) {
  time_of_week_ns_ = time_of_week_ns;
  if (time_ns_) return time_ns_ = std::clamp<std::int64_t>(Nearest(time_of_week_ns, kWeekNs, *time_ns_), 0, kLatestNs);
  for (const auto& [key, ephemerides] : navigation.by_satellite) {
    for (const Ephemeris& ephemeris : ephemerides) {
      const std::int64_t time_ns = Nearest(time_of_week_ns, kWeekNs, ephemeris.orbit_time_ns);
      const std::int64_t wanted_ns = near_ns_.value_or(kLatestNs);
      if (std::abs(time_ns - ephemeris.orbit_time_ns) > kCurrentNs) continue;
      if (!time_ns_ || std::abs(time_ns - wanted_ns) < std::abs(*time_ns_ - wanted_ns)) time_ns_ = time_ns;
    }
  }
  return time_ns_;
}

std::optional<std::int64_t> Almanac::FromMoscowTime(std::int64_t time_of_day_ns) const {
  const std::optional<std::int64_t> near_ns = time_ns_ ? time_ns_ : orbit_time_ns_;
  if (!near_ns) return std::nullopt;
  return GpsFromUtc(Nearest(time_of_day_ns - kMoscowAheadNs, kDayNs, *near_ns), std::nullopt);
}

std::optional<int> Almanac::GlonassChannel(const SignalId& id) const {
  const auto found = navigation.by_satellite.find(SatelliteKey(id));
  return found == navigation.by_satellite.end() ? std::nullopt : std::optional(found->second.back().glonass_channel);
}

}  // namespace ila
