#include "host/datasets/ranges_file.h"

#include <algorithm>
#include <array>
#include <set>

#include "absl/strings/str_join.h"
#include "host/datasets/rinex/navigation_file.h"
#include "host/datasets/rinex/observation_file.h"
#include "host/datasets/rinex/rinex_text.h"
#include "host/datasets/smartloc.h"
#include "host/gnss/gps_time.h"
#include "host/gnss/ranging.h"
#include "ila/setup.h"

namespace ila {
namespace {

constexpr std::array kConstellationNames = {"GPS", "SBAS", "GLONASS", "Galileo", "BeiDou", "QZSS", "NavIC"};

// Receivers that count only ten bits of the week date their files 1,024 weeks early.
void UndoWeekRollover(const std::filesystem::path& path, const Navigation& navigation,
                      std::vector<ObservationEpoch>& epochs) {
  constexpr std::int64_t kRolloverNs = 1024 * kWeekNs;
  const std::int64_t behind_ns = navigation.SpanNs().second - epochs.front().time_ns;
  const std::int64_t rollovers = (behind_ns + kRolloverNs / 2) / kRolloverNs;
  if (rollovers <= 0 || std::abs(behind_ns - rollovers * kRolloverNs) > kWeekNs) return;
  Warn(path.string() + ": its dates are " + std::to_string(1024 * rollovers) +
       " weeks before the navigation data's; that is a week rollover, and is undone");
  for (ObservationEpoch& epoch : epochs) epoch.time_ns += rollovers * kRolloverNs;
}

void WarnOfSkipped(const Navigation& navigation, const Corrector& corrector) {
  std::set<Constellation> systems;
  const auto list = [&](const std::set<int>& keys, const std::string& why) {
    std::vector<std::string> names;
    for (const int key : keys) {
      const SignalId id{static_cast<Constellation>(key / (kMaxSatelliteNumber + 1)), key % (kMaxSatelliteNumber + 1)};
      if (navigation.Has(id.constellation)) {
        names.push_back(SatelliteName(id));
      } else {
        systems.insert(id.constellation);
      }
    }
    if (!names.empty()) Warn("skipped while " + why + ": " + absl::StrJoin(names, " "));
  };
  list(corrector.unhealthy(), "they are unhealthy");
  list(corrector.without_ephemeris(), "they have no current ephemeris");
  for (const Constellation system : systems) {
    const bool supported = system != Constellation::kSbas && system != Constellation::kNavic;
    Warn(std::string(kConstellationNames.at(static_cast<int>(system) - 1)) + " is skipped: " +
         (supported ? "the navigation files have no ephemeris for it" : "its ephemerides are not read"));
  }
}

std::vector<Gnss> ReadRinexRanges(const std::filesystem::path& path, const std::vector<std::string>& navigation_paths,
                                  const std::optional<Geodetic>& near) {
  std::vector<ObservationEpoch> epochs = rinex::ReadObservations(path);
  if (navigation_paths.empty())
    throw InputError(path.string() + ": RINEX observations need a navigation file; give it with --nav");
  const Navigation navigation = ReadNavigationFiles(navigation_paths);
  UndoWeekRollover(path, navigation, epochs);
  Corrector corrector(navigation, near);
  std::vector<Gnss> ranges;
  ranges.reserve(epochs.size());
  for (ObservationEpoch& epoch : epochs) {
    ranges.push_back(corrector.Correct(epoch));
    epoch.observations = std::vector<Observation>();
  }
  if (std::all_of(ranges.begin(), ranges.end(), [](const Gnss& gnss) { return gnss.signals.empty(); })) {
    if (corrector.without_ephemeris().empty() && corrector.unhealthy().empty())
      throw InputError(path.string() + ": has no pseudoranges that can be used");
    const auto [first_ns, last_ns] = navigation.SpanNs();
    throw InputError(absl::StrJoin(navigation_paths, ", ") +
                     ": no ephemeris fits the observations. Is it for another day or another system? It is from " +
                     FormatCalendar(first_ns) + " to " + FormatCalendar(last_ns) + ", and " + path.string() + " from " +
                     FormatCalendar(ranges.front().time_ns) + " to " + FormatCalendar(ranges.back().time_ns));
  }
  WarnOfSkipped(navigation, corrector);
  if (!navigation.ionosphere) Warn("the navigation files have no GPS ionosphere terms; typical ones are used");
  return ranges;
}

}  // namespace

Navigation ReadNavigationFiles(const std::vector<std::string>& paths) {
  Navigation navigation;
  for (const std::string& path : paths) rinex::ReadNavigation(path, navigation);
  if (navigation.by_satellite.empty())
    throw InputError(absl::StrJoin(paths, ", ") + ": there is no ephemeris of GPS, GLONASS, Galileo, BeiDou or QZSS");
  return navigation;
}

std::vector<Gnss> ReadRanges(const std::filesystem::path& path, const std::vector<std::string>& navigation_paths,
                             const std::optional<Geodetic>& near) {
  if (TextFile file(path); rinex::ReadKind(file)) return ReadRinexRanges(path, navigation_paths, near);
  if (!IsSmartLoc(path))
    throw InputError(path.string() + ": is neither RINEX observations nor smartLoc text with pseudorange3 records");
  if (!navigation_paths.empty()) Warn("--nav is not used: smartLoc text has its satellites' positions");
  return ReadSmartLocRanges(path);
}

}  // namespace ila
