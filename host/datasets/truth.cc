#include "host/datasets/truth.h"

#include <algorithm>

#include "host/datasets/csv_table.h"
#include "host/datasets/smartloc.h"
#include "host/datasets/solution_files.h"
#include "host/datasets/time_order.h"

namespace ila {
namespace {

constexpr double kLongestTruthSpacingS = 1.1;
constexpr double kSameTimeS = 0.02;

// Returns whether another header follows.
bool ReadTruthRows(CsvTable& table, Truth& truth) {
  const int latitude = table.Require({"lat_deg", "latitude_deg", "lat", "latitude", "latitude_degrees"});
  const int longitude =
      table.Require({"lon_deg", "longitude_deg", "lon", "longitude", "lng", "long", "longitude_degrees"});
  const int height = table.UnlessEmpty(table.Find(
      {"height_m", "altitude_m", "alt_m", "height", "altitude", "alt", "ellipsoid_height_m", "altitude_meters"}));
  return table.ForEachRow([&] {
    const std::int64_t time_ns = table.TimeNs();
    if (table.IsEmpty(latitude) && table.IsEmpty(longitude)) return;  // A gap.
    truth.push_back({time_ns,
                     {table.Number(latitude, -90, 90), table.Number(longitude, -360, 360),
                      height < 0 ? 0 : table.Number(height, -1e4, 1e5)}});
  });
}

Truth ReadCsv(const std::filesystem::path& path) {
  Truth truth;
  for (CsvTable table(path); ReadTruthRows(table, truth);) continue;
  return truth;
}

}  // namespace

Truth ReadTruth(const std::filesystem::path& path, std::optional<std::int64_t> near_time_ns) {
  if (IsSmartLoc(path)) return ReadSmartLocTruth(path);
  std::optional<Truth> truth = ReadPos(path);
  if (!truth) truth = ReadNmea(path, near_time_ns);
  if (!truth) truth = ReadCsv(path);
  if (truth->empty()) throw InputError(path.string() + ": no row has a position");
  SortByTime(path, *truth);
  return *std::move(truth);
}

std::optional<Geodetic> TruthAt(const Truth& truth, std::int64_t time_ns) {
  if (truth.empty()) return std::nullopt;
  const auto next =
      std::partition_point(truth.begin(), truth.end(), [&](const auto& sample) { return sample.time_ns < time_ns; });
  const TruthSample& before = next == truth.begin() ? *next : next[-1];
  const TruthSample& after = next == truth.end() ? next[-1] : *next;
  const double spacing_s = Seconds(after.time_ns - before.time_ns);
  if (spacing_s > 0 && spacing_s <= kLongestTruthSpacingS) {
    const double share = Seconds(time_ns - before.time_ns) / spacing_s;
    return ToGeodetic((1 - share) * ToEcef(before.position) + share * ToEcef(after.position));
  }
  for (const TruthSample* sample : {&before, &after}) {
    if (std::abs(Seconds(time_ns - sample->time_ns)) <= kSameTimeS) return sample->position;
  }
  return std::nullopt;
}

}  // namespace ila
