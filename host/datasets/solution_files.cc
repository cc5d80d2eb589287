#include "host/datasets/solution_files.h"

#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "host/datasets/bad_records.h"
#include "host/datasets/clocks.h"
#include "host/datasets/record_file.h"
#include "host/gnss/gps_time.h"

namespace ila {
namespace {

using Words = std::vector<std::string>;

constexpr int kMostTitleLines = 60;

double NumberIn(const TextFile& file, const Words& words, std::size_t index, const std::string& name, double most) {
  const std::string word = index < words.size() ? words[index] : "";
  const double value = ParseNumber(word).value_or(NAN);
  if (!(std::abs(value) <= most)) file.Fail(name + " is " + Quoted(word) + ", which is not one");
  return value;
}

TruthSample ReadPosRow(const TextFile& file, const std::string& header) {
  const Words words = absl::StrSplit(std::string(file.line()), absl::ByAnyChar(" \t,;\""), absl::SkipEmpty());
  if (words.size() < 5) file.Fail("a row needs a time and three coordinates");
  std::optional<std::int64_t> time_ns = ParseDateTime(words[0] + " " + words[1], true);
  if (!time_ns) {
    time_ns = std::llround(NumberIn(file, words, 0, "the date or week", 6000)) * kWeekNs +
              Nanoseconds(NumberIn(file, words, 1, "the second of the week", 604'800));
  }
  const bool jst = absl::StrContains(header, "jst");
  if (jst || absl::StrContains(header, "utc"))
    time_ns = GpsFromUtc(*time_ns - (jst ? kDayNs * 9 / 24 : 0), std::nullopt);
  const auto number = [&](std::size_t index, const char* name, double most) {
    return NumberIn(file, words, index, name, most);
  };
  if (absl::StrContains(header, "x-ecef"))
    return {*time_ns, ToGeodetic({number(2, "x", 1e7), number(3, "y", 1e7), number(4, "z", 1e7)})};
  if (!absl::StrContains(header, "(d'"))
    return {*time_ns, {number(2, "the latitude", 90), number(3, "the longitude", 360), number(4, "the height", 1e5)}};
  const auto angle_deg = [&](std::size_t first) {
    const double degrees = number(first, "the degree", 360);
    return degrees +
           std::copysign(number(first + 1, "the minute", 60) / 60 + number(first + 2, "the second", 60) / 3600,
                         degrees);
  };
  return {*time_ns, {angle_deg(2), angle_deg(5), number(8, "the height", 1e5)}};
}

// Empty if the line has none. The first word is then the sentence's kind, such as "GGA".
Words SentenceOf(const TextFile& file) {
  const std::size_t start = file.line().find('$');
  if (start == std::string_view::npos) return {};
  const std::string line = absl::AsciiStrToUpper(std::string(file.line().substr(start + 1)));
  const std::string body = line.substr(0, line.find('*'));
  Words words = absl::StrSplit(body, ',');
  if (words[0].size() != 5 || words.size() < 2) return {};
  unsigned check = 0;
  for (const char c : body) check ^= static_cast<unsigned char>(c);
  if (body.size() < line.size() && line.substr(body.size() + 1, 2) != absl::StrFormat("%02X", check))
    file.Fail("the sentence's checksum is wrong");
  words[0].erase(0, 2);
  words.resize(std::max<std::size_t>(words.size(), 12));
  return words;
}

std::int64_t TimeOfDayNs(const TextFile& file, const Words& words) {
  const double clock = NumberIn(file, words, 1, "the time", 240'000);
  return Nanoseconds(std::round(1e3 * (3600 * std::floor(clock / 10'000) +
                                       60 * std::floor(std::fmod(clock, 10'000) / 100) + std::fmod(clock, 100))) /
                     1e3);
}

// GGA's height is above the geoid, and its next number the geoid's above the ellipsoid. RMC has no height.
Geodetic PlaceOf(const TextFile& file, const Words& words) {
  const auto angle_deg = [&](std::size_t index, const char* name, double most_deg, const char* negative) {
    const double packed = NumberIn(file, words, index, name, 100 * most_deg);
    return (words[index + 1] == negative ? -1 : 1) * (std::floor(packed / 100) + std::fmod(packed, 100) / 60);
  };
  const bool gga = words[0] == "GGA";
  const auto metres = [&](std::size_t index) {
    return !gga || words[index].empty() ? 0 : NumberIn(file, words, index, "the height", 1e5);
  };
  return {angle_deg(gga ? 2 : 3, "the latitude", 90, "S"), angle_deg(gga ? 4 : 5, "the longitude", 180, "W"),
          metres(9) + metres(11)};
}

std::optional<std::int64_t> DateNs(const TextFile& file, const Words& words) {
  const auto whole = [&](std::size_t index) { return static_cast<int>(NumberIn(file, words, index, "the date", 1e6)); };
  if (words[0] == "ZDA" && !words[4].empty()) return FromCalendar(whole(4), whole(3), whole(2), 0, 0, 0);
  if (words[0] != "RMC" || words[2] != "A") return std::nullopt;
  const int year = whole(9) % 100;
  return FromCalendar(year + (year < 80 ? 2000 : 1900), whole(9) / 100 % 100, whole(9) / 10'000, 0, 0, 0);
}

std::int64_t WholeDaysNs(std::int64_t time_ns) { return kDayNs * std::llround(Seconds(time_ns) / Seconds(kDayNs)); }

}  // namespace

std::optional<Truth> ReadPos(const std::filesystem::path& path) {
  TextFile file(path);
  std::string header;
  Truth truth;
  BadRecords bad("rows");
  while (file.Next()) {
    const std::string line = LowerCase(std::string(absl::StripAsciiWhitespace(std::string(file.line()))));
    if (line.starts_with('%') && absl::StrContains(line, "baseline(")) file.Fail("has baselines, and not positions");
    if (line.starts_with('%') && (absl::StrContains(line, "latitude(") || absl::StrContains(line, "x-ecef(")))
      header = line;
    if (header.empty() && file.line_number() > kMostTitleLines) break;
    if (!header.empty() && !line.empty() && !line.starts_with('%'))
      bad.Try([&] { truth.push_back(ReadPosRow(file, header)); });
  }
  bad.Conclude();
  return header.empty() ? std::nullopt : std::optional(truth);
}

std::optional<Truth> ReadNmea(const std::filesystem::path& path, std::optional<std::int64_t> near_time_ns) {
  TextFile file(path);
  Truth truth;
  Truth without_heights;
  BadRecords bad("sentences");
  std::optional<std::int64_t> last_ns;  // From the first day's start.
  std::optional<std::int64_t> first_day_ns;
  while (file.Next() && (last_ns || file.line_number() <= kMostTitleLines)) {
    if (file.line().find('$') == std::string_view::npos && file.line() != TextFile::kLostLine) continue;
    bad.Try([&] {
      file.RefuseIfLost();
      const Words words = SentenceOf(file);
      if (words.empty() || (words[0] != "GGA" && words[0] != "RMC" && words[0] != "ZDA")) return;
      last_ns = last_ns.value_or(-1);
      if (words[1].empty()) return;
      const std::int64_t time_ns = TimeOfDayNs(file, words);
      const std::int64_t days_ns = last_ns < 0 ? 0 : WholeDaysNs(*last_ns - time_ns);
      last_ns = time_ns + days_ns;
      if (const std::optional<std::int64_t> date_ns = DateNs(file, words)) first_day_ns = *date_ns - days_ns;
      if (words[0] == "GGA" && words[6] != "0" && !words[2].empty()) truth.push_back({*last_ns, PlaceOf(file, words)});
      if (words[0] == "RMC" && words[2] == "A" && !words[3].empty() && truth.empty())
        without_heights.push_back({*last_ns, PlaceOf(file, words)});
    });
  }
  if (!last_ns) return std::nullopt;
  bad.Conclude();
  if (truth.empty()) truth = std::move(without_heights);
  if (!first_day_ns && near_time_ns && !truth.empty()) {
    first_day_ns = WholeDaysNs(*near_time_ns - truth.front().time_ns);
    Warn(path.string() + ": has no date, so it is taken to be from " + FormatCalendar(*first_day_ns).substr(0, 10) +
         ", like the ranges");
  }
  for (TruthSample& sample : truth)
    sample.time_ns = GpsFromUtc(sample.time_ns + first_day_ns.value_or(0), std::nullopt);
  return truth;
}

}  // namespace ila
