// Times as people write them, and putting one input on another's clock.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

namespace ila {

struct TimeSpan {
  std::int64_t first_ns = 0;
  std::int64_t last_ns = 0;

  [[nodiscard]] bool Overlaps(const TimeSpan& other) const;
};

// Each is added to that input's times.
struct TimeOffsets {
  double ranges_s = 0;
  double odometry_s = 0;
  double camera_s = 0;
  double truth_s = 0;
  double imu_s = 0;
};

// GPS time from such as "2019-04-28T12:58:03.5Z" or "2019/04/28 20:58:03+08:00". One without a zone is UTC, unless
// `is_gps`.
std::optional<std::int64_t> ParseDateTime(std::string_view text, bool is_gps);

// What turns `own` times into the reference's, with a warning that names `what`: between Unix and GPS time, or from
// seconds of the week. It leaves them alone if they overlap as they are, or in none of these ways.
std::function<std::int64_t(std::int64_t)> MatchClock(const std::string& what, const TimeSpan& own,
                                                     const TimeSpan& reference);

}  // namespace ila
