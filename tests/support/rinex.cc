#include "tests/support/rinex.h"

#include <algorithm>
#include <numbers>

#include "absl/strings/str_format.h"
#include "host/gnss/gps_time.h"
#include "host/gnss/ranging.h"

namespace ila::testing {
namespace {

std::string HeaderLine(const std::string& content, const char* label) {
  return absl::StrFormat("%-60s%s\n", content, label);
}

// "2024 03 02 23 59 50.000"
std::string Spaced(std::int64_t time_ns) {
  std::string text = FormatCalendar(time_ns);
  std::replace_if(text.begin(), text.end(), [](char c) { return c == '/' || c == ':'; }, ' ');
  return text;
}

}  // namespace

std::string NavigationText(char system, std::int64_t time_ns, int unhealthy) {
  std::string text = HeaderLine("     3.04           N: GNSS NAV DATA    M: MIXED", "RINEX VERSION / TYPE") +
                     HeaderLine("", "END OF HEADER");
  const std::int64_t week = time_ns / kWeekNs;
  for (int n = 0; n < 24; ++n) {
    const int number = n + 7;  // BeiDou's first five would be geostationary.
    const int plane = n / 4;
    const double toe_s = Seconds(time_ns % kWeekNs);
    const std::vector<double> fields = {1e-5 * n,
                                        1e-12,
                                        0,
                                        1,
                                        0,
                                        0,
                                        n * std::numbers::pi / 2 + 0.26 * plane,
                                        0,
                                        0.01,
                                        0,
                                        5153.7,
                                        toe_s,
                                        0,
                                        plane * std::numbers::pi / 3,
                                        0,
                                        0.96,
                                        0,
                                        0.5,
                                        -8e-9,
                                        0,
                                        1,
                                        static_cast<double>(week),
                                        0,
                                        2,
                                        number == unhealthy ? 1.0 : 0.0,
                                        0,
                                        0,
                                        toe_s,
                                        4};
    text += absl::StrFormat("%c%02d %s", system, number, Spaced(time_ns).substr(0, 19));
    for (std::size_t k = 0; k < fields.size(); ++k)
      text += absl::StrFormat("%s%19.12E", k % 4 == 3 ? "\n    " : "", fields[k]);
    text += '\n';
  }
  return text;
}

std::string ObservationText(const Navigation& navigation, std::int64_t start_ns, int epochs, const std::string& scale,
                            std::int64_t label_shift_ns) {
  std::string text = HeaderLine("     3.04           OBSERVATION DATA    M", "RINEX VERSION / TYPE") +
                     HeaderLine("G    2 C1C S1C", "SYS / # / OBS TYPES") +
                     HeaderLine("C    2 C2I S2I", "SYS / # / OBS TYPES") +
                     HeaderLine(absl::StrFormat("%-48s%s", "  2024     3     2    23    59   50.0000000", scale),
                                "TIME OF FIRST OBS") +
                     HeaderLine("", "END OF HEADER");
  const Eigen::Vector3d antenna_m = ToEcef(kRinexPlace);
  for (std::int64_t time_ns = start_ns; time_ns < start_ns + epochs * kNsPerS; time_ns += kNsPerS) {
    std::string lines;
    for (const auto& [key, ephemerides] : navigation.by_satellite) {
      double range_m = 0;
      LineOfSight sight;
      for (int pass = 0; pass < 3; ++pass) {
        const SatelliteState state = StateAtTransmission(ephemerides[0], time_ns, range_m / kLightSpeedMps);
        sight = LookAt({.satellite_ecef_m = state.position_ecef_m}, antenna_m);
        range_m = sight.range_m - kLightSpeedMps * state.clock_s;
      }
      if (sight.to_satellite_ecef.dot(antenna_m.normalized()) > 0.25)
        lines += absl::StrFormat("%s%14.3f  %14.3f\n", SatelliteName(ephemerides[0].id), range_m, 45.0);
    }
    text +=
        absl::StrFormat("> %s0000  0%3d\n%s", Spaced(time_ns + label_shift_ns), std::ranges::count(lines, '\n'), lines);
  }
  return text;
}

}  // namespace ila::testing
