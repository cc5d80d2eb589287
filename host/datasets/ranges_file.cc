#include "host/datasets/ranges_file.h"

#include "absl/strings/str_join.h"
#include "host/datasets/byte_source.h"
#include "host/datasets/input_error.h"
#include "host/datasets/raw/raw_ranges.h"
#include "host/datasets/raw/station_reader.h"
#include "host/datasets/rinex/navigation_file.h"
#include "host/datasets/smartloc.h"

namespace ila {
namespace {

void ReadLogEphemerides(const std::filesystem::path& path, std::optional<std::int64_t> near_time_ns,
                        Navigation& navigation) {
  Almanac almanac(near_time_ns, std::move(navigation));
  almanac.keeps_all = true;
  StationReader reader(path, true);
  for (ObservationEpoch epoch; reader.Next(almanac, epoch) != StationReader::Step::kEnd;) continue;
  if (almanac.week_guessed())
    Warn(path.string() +
         ": has only ten bits of the week, so the latest that has passed is taken. If not, give --date");
  navigation = std::move(almanac.navigation);
}

}  // namespace

Navigation ReadNavigationFiles(const std::vector<std::string>& paths, std::optional<std::int64_t> near_time_ns) {
  Navigation navigation;
  for (const std::string& path : paths) {
    if (Recognize(path) == FileKind::kLog) {
      ReadLogEphemerides(AsFile(path), near_time_ns, navigation);
    } else {
      rinex::ReadNavigation(path, navigation);
    }
  }
  if (navigation.by_satellite.empty())
    throw InputError(absl::StrJoin(paths, ", ") + ": there is no ephemeris of GPS, GLONASS, Galileo, BeiDou or QZSS");
  return navigation;
}

RangeStream OpenRanges(const RangeFiles& files) {
  const FileKind kind = Recognize(files.gnss);
  if (kind == FileKind::kRinex || kind == FileKind::kLog || kind == FileKind::kWideLog) return OpenRawRanges(files);
  if (kind != FileKind::kSmartLoc) {
    throw InputError(
        files.gnss.string() +
        ": is neither RINEX observations nor smartLoc text with pseudorange3 records, nor a UBX, RTCM 3 or "
        "GnssLogger log");
  }
  if (!files.base.empty())
    throw InputError("--base needs raw observations, and " + files.gnss.string() + " has corrected ranges");
  if (!files.navigation.empty()) Warn("--nav is not used: smartLoc text has its satellites' positions");
  return StreamOf(ReadSmartLocRanges(files.gnss));
}

}  // namespace ila
