// The NMEA 0183 sentences that give a position, its date or its accuracy.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "ila/packet.h"

namespace ila {

// What a fix says of a height that it does not have, and of one that is above sea level by an unknown geoid.
inline constexpr double kUnknownHeightSigmaM = 1000;
inline constexpr double kUnknownGeoidSigmaM = 40;

struct Sentence {
  enum class Kind : std::uint8_t { kOther, kGga, kGns, kRmc, kZda, kGst };

  Kind kind = Kind::kOther;
  std::optional<std::int64_t> time_of_day_ns;  // UTC.
  std::optional<std::int64_t> day_ns;          // The start of its day, counted like GPS time.
  std::optional<Fix> fix;
  bool measured = true;           // False for a fix that the receiver has reckoned, or has been told.
  std::optional<double> sigma_m;  // These two are GST's.
  std::optional<double> vertical_sigma_m;

  // If it is damaged: the name of the first field that is wrong, or "the checksum", and what stands there.
  std::string wrong_field;
  std::string wrong_text;
};

// `text` starts with the dollar sign.
Sentence ParseSentence(std::string_view text);

// The whole days that bring a time of day nearest to another time.
std::int64_t DaysToNs(std::int64_t time_of_day_ns, std::int64_t near_ns);

}  // namespace ila
