#include "host/report/track_files.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_format.h"
#include "host/datasets/drive.h"
#include "host/gnss/gps_time.h"
#include "host/gnss/ranging.h"
#include "host/report/names.h"
#include "host/report/output_file.h"
#include "host/sets/matrices.h"

namespace ila {

void WritePos(const std::filesystem::path& path, std::span<const EpochRow> rows, double risk) {
  constexpr int kFloat = 2;
  constexpr int kSinglePoint = 5;
  constexpr int kDeadReckoning = 7;
  const double horizontal_sigmas = std::sqrt(-2 * std::log(risk));
  const double vertical_sigmas = TwoSidedSigmas(risk);
  OutputFile file(path);
  file.Write(
      absl::StrFormat("%% program   : ila\n"
                      "%% sigmas    : sdn = sde = HPL / %.3f, sdu = VPL / %.3f\n"
                      "%% (lat/lon/height=WGS84/ellipsoidal,Q=2:float,5:single,7:dead reckoning,ns=# of signals used)\n"
                      "%%  GPST                  latitude(deg) longitude(deg)  height(m)   Q  ns   sdn(m)   sde(m)   "
                      "sdu(m)  sdne(m)  sdeu(m)  sdun(m) age(s)  ratio\n",
                      horizontal_sigmas, vertical_sigmas));
  for (const EpochRow& row : rows) {
    if (!row.position) continue;
    const int by_ranges = row.trusts.at(static_cast<int>(Sensor::kBase) - 1) == Trust::kTrusted ? kFloat : kSinglePoint;
    const double sigma_m = row.hpl_m / horizontal_sigmas;
    file.Write(absl::StrFormat(
        "%s %14.9f %14.9f %10.4f %3d %3d %8.4f %8.4f %8.4f   0.0000   0.0000   0.0000   0.00    0.0\n",
        FormatCalendar(row.time_ns), row.position->latitude_deg, row.position->longitude_deg, row.position->height_m,
        row.gnss_used > 0 ? by_ranges : kDeadReckoning, row.gnss_used, sigma_m, sigma_m, row.vpl_m / vertical_sigmas));
  }
  file.Flush();
}

void WriteGeoJson(const std::filesystem::path& path, std::span<const EpochRow> rows) {
  OutputFile file(path);
  const auto for_each = [&](const auto& text) {
    const char* comma = "";
    for (const EpochRow& row : rows) {
      if (!row.position) continue;
      file.Write(std::exchange(comma, ","));
      file.Write(text(row, absl::StrFormat("[%.8f,%.8f,%.3f]", row.position->longitude_deg, row.position->latitude_deg,
                                           row.position->height_m)));
    }
  };
  file.Write(R"({"type":"FeatureCollection","features":[)");
  if (std::ranges::count_if(rows, [](const EpochRow& row) { return row.position.has_value(); }) > 1) {
    file.Write(R"({"type":"Feature","geometry":{"type":"LineString","coordinates":[)");
    for_each([](const EpochRow&, const std::string& place) { return place; });
    file.Write(R"(]},"properties":{"name":"track"}},)");
  }
  for_each([](const EpochRow& row, const std::string& place) {
    return absl::StrFormat(
        R"(%s{"type":"Feature","geometry":{"type":"Point","coordinates":%s},"properties":{"time_s":%s,"hpl_m":%s,"available":%s}})",
        "\n", place, FormatTime(row.time_ns), FormatBound(row.hpl_m),
        row.availability == Availability::kAvailable ? "true" : "false");
  });
  file.Write("]}\n");
  file.Flush();
}

std::string SatelliteLines(const Reply& reply) {
  const std::string time = FormatTime(reply.time_ns);
  std::string lines;
  for (const SignalVerdict& signal : reply.signals) {
    const Outcome outcome = signal.verdict.outcome;
    absl::StrAppendFormat(&lines, "%s,%s,%d,%s,", time, SatelliteName(signal.id), signal.id.band, Name(outcome));
    if (outcome == Outcome::kInvalid || outcome == Outcome::kNoFix) {
      lines += ",,,,\n";
    } else {
      absl::StrAppendFormat(&lines, "%.3f,%.3f,%.2f,%.1f,%.1f\n", signal.verdict.fault_status, signal.verdict.weight,
                            signal.residual_m, signal.azimuth_deg, signal.elevation_deg);
    }
  }
  return lines;
}

}  // namespace ila
