#include "host/receivers/nmea.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "host/gnss/gps_time.h"

namespace ila {
namespace {

class SentenceFields {
 public:
  SentenceFields(std::vector<std::string> words, Sentence& sentence) : words_(std::move(words)), sentence_(sentence) {
    constexpr std::size_t kMostRead = 12;
    words_.resize(std::max(words_.size(), kMostRead));
  }

  [[nodiscard]] const std::string& operator[](std::size_t index) const { return words_[index]; }

  // Zero, with a note in the sentence, if it is not one.
  double Number(std::size_t index, const char* name, double least, double most) {
    double value = 0;
    if (absl::SimpleAtod(words_[index], &value) && value >= least && value <= most) return value;
    if (sentence_.wrong_field.empty()) {
      sentence_.wrong_field = name;
      sentence_.wrong_text = words_[index];
    }
    return 0;
  }

  // Some receivers write zero for an accuracy that they do not know.
  [[nodiscard]] std::optional<double> Accuracy(std::size_t index) const {
    constexpr double kLargest = 1e5;
    double value = 0;
    return absl::SimpleAtod(words_[index], &value) && value > 0 ? std::optional(std::min(value, kLargest))
                                                                : std::nullopt;
  }

  std::int64_t TimeOfDayNs() {
    const double clock = Number(1, "the time", 0, 240'000);
    const double seconds =
        3600 * std::floor(clock / 10'000) + 60 * std::floor(std::fmod(clock, 10'000) / 100) + std::fmod(clock, 100);
    return Nanoseconds(std::round(1e3 * seconds) / 1e3);
  }

  Geodetic Place(std::size_t first) {
    const auto angle_deg = [&](std::size_t index, const char* name, double most_deg, const char* negative) {
      const double packed = Number(index, name, 0, 100 * most_deg);
      return (words_[index + 1] == negative ? -1 : 1) *
             std::min(most_deg, std::floor(packed / 100) + std::fmod(packed, 100) / 60);
    };
    return {angle_deg(first, "the latitude", 90, "S"), angle_deg(first + 2, "the longitude", 180, "W")};
  }

  // The height is above the geoid, and the geoid's own above the ellipsoid.
  Fix FixWithHeight(std::size_t geoid) {
    Fix fix{.position = Place(2), .hdop = Accuracy(8)};
    if (!words_[9].empty()) fix.position.height_m = Number(9, "the height", -9e3, 9e4);
    if (!words_[geoid].empty()) fix.position.height_m += Number(geoid, "the height", -1e3, 1e3);
    if (words_[geoid].empty()) fix.vertical_sigma_m = kUnknownGeoidSigmaM;
    if (words_[9].empty()) fix.vertical_sigma_m = kUnknownHeightSigmaM;
    return fix;
  }

  int Whole(std::size_t index) { return static_cast<int>(Number(index, "the date", 0, 1e6)); }

 private:
  std::vector<std::string> words_;
  Sentence& sentence_;
};

void ReadFields(SentenceFields fields, Sentence& sentence) {
  using enum Sentence::Kind;
  if (fields[1].empty()) return;
  sentence.time_of_day_ns = fields.TimeOfDayNs();
  if (sentence.kind == kGga && fields[6] != "0" && !fields[2].empty()) {
    sentence.fix = fields.FixWithHeight(11);
    sentence.measured = fields[6] != "6" && fields[6] != "7";
  } else if (sentence.kind == kGns && fields[6].find_first_not_of('N') != std::string::npos && !fields[2].empty()) {
    sentence.fix = fields.FixWithHeight(10);
    sentence.measured = fields[6].find_first_not_of("NEM") != std::string::npos;
  } else if (sentence.kind == kRmc && fields[2] == "A") {
    const int date = fields.Whole(9);
    sentence.day_ns =
        FromCalendar(date % 100 + (date % 100 < 80 ? 2000 : 1900), date / 100 % 100, date / 10'000, 0, 0, 0);
    if (!fields[3].empty()) sentence.fix = Fix{.position = fields.Place(3), .vertical_sigma_m = kUnknownHeightSigmaM};
  } else if (sentence.kind == kZda && !fields[4].empty()) {
    sentence.day_ns = FromCalendar(fields.Whole(4), fields.Whole(3), fields.Whole(2), 0, 0, 0);
  } else if (sentence.kind == kGst) {
    sentence.sigma_m = std::max(fields.Accuracy(6), fields.Accuracy(7));
    sentence.vertical_sigma_m = fields.Accuracy(8);
  }
}

}  // namespace

Sentence ParseSentence(std::string_view text) {
  static constexpr std::array kNames = {"GGA", "GNS", "RMC", "ZDA", "GST"};  // In the order of their kinds.
  const std::string line = absl::AsciiStrToUpper(std::string(text.substr(1)));
  const std::string body = line.substr(0, line.find('*'));
  std::vector<std::string> words = absl::StrSplit(body, ',');
  if (words[0].size() != 5 || words.size() < 2) return {};
  Sentence sentence;
  unsigned check = 0;
  for (const char c : body) check ^= static_cast<unsigned char>(c);
  if (body.size() < line.size() && line.substr(body.size() + 1, 2) != absl::StrFormat("%02X", check))
    return {.wrong_field = "the checksum", .wrong_text = line.substr(body.size() + 1, 2)};
  const auto* name = std::ranges::find(kNames, words[0].substr(2));
  if (name == kNames.end() || words[0][0] == 'P') return {};  // A maker's own sentence may end in the same letters.
  sentence.kind = static_cast<Sentence::Kind>(1 + (name - kNames.begin()));
  ReadFields({std::move(words), sentence}, sentence);
  return sentence;
}

std::int64_t DaysToNs(std::int64_t time_of_day_ns, std::int64_t near_ns) {
  return kDayNs * std::llround(Seconds(near_ns - time_of_day_ns) / Seconds(kDayNs));
}

}  // namespace ila
