#include "host/receivers/ubx.h"

#include <array>
#include <cstring>
#include <vector>

#include "host/gnss/gps_time.h"
#include "host/receivers/nmea.h"

namespace ila {
namespace {

using Kind = Message::Kind;

constexpr int kReceiverClass = 0x02;
constexpr int kNavigationClass = 0x01;
constexpr int kStatus = 0x03;
constexpr int kPvt = 0x07;
constexpr int kRaw = 0x10;
constexpr int kSfrb = 0x11;
constexpr int kSfrbx = 0x13;
constexpr int kRawx = 0x15;
constexpr int kLastWeek = 6000;
constexpr int kSbasFirst = 120;
// The receiver's own sigma of a phase, in units of 0.004 cycles. Beyond this it is not holding lock.
constexpr int kLargestPhaseSigma = 8;

template <typename Value>
Value At(std::string_view bytes, std::size_t offset) {
  Value value{};
  std::memcpy(&value, &bytes[offset], sizeof value);
  return value;
}

int Byte(std::string_view bytes, std::size_t offset) { return At<std::uint8_t>(bytes, offset); }

// For each gnssId: its constellation, its most satellites, and RINEX's band and letter for each sigId.
struct System {
  Constellation constellation;
  int satellites;
  std::string_view signals;
};

constexpr std::array kSystems = {System{Constellation::kGps, 32, "1C    2L2S  5I5Q"},
                                 System{Constellation::kSbas, 158, "1C"},
                                 System{Constellation::kGalileo, 36, "1C1B  5I5Q7I7Q  6B6C6A"},
                                 System{Constellation::kBeidou, 63, "2I2I7I7I6I1P1D5P5D  6I"},
                                 System{Constellation::kGps, 0, ""},
                                 System{Constellation::kQzss, 10, "1C      2S2L    5I5Q"},
                                 System{Constellation::kGlonass, 32, "1C  2C"},
                                 System{Constellation::kNavic, 14, "5A"}};

std::optional<SignalId> SatelliteId(int system, int number) {
  if (system >= std::ssize(kSystems) || number < 1 || number > kSystems.at(system).satellites) return std::nullopt;
  const Constellation constellation = kSystems.at(system).constellation;
  if (constellation == Constellation::kSbas && number < kSbasFirst) return std::nullopt;
  return SignalId{constellation, constellation == Constellation::kSbas ? number - 100 : number};
}

// Until the receiver knows the week it says zero.
Message StartEpoch(int week, double time_of_week_s, Almanac& almanac) {
  if (week == 0) return {Kind::kUndated};
  if (week > kLastWeek || !(time_of_week_s >= 0 && time_of_week_s <= Seconds(kWeekNs))) return {Kind::kDamaged};
  const std::int64_t time_ns = week * kWeekNs + Nanoseconds(time_of_week_s);
  almanac.SetTime(time_ns);
  return {Kind::kObservations, {time_ns}};
}

Message DecodeRawx(std::string_view payload, Almanac& almanac) {
  constexpr std::size_t kHead = 16;
  constexpr std::size_t kEach = 32;
  if (payload.size() < kHead || payload.size() != kHead + kEach * Byte(payload, 11)) return {Kind::kDamaged};
  Message message = StartEpoch(At<std::uint16_t>(payload, 8), At<double>(payload, 0), almanac);
  for (std::size_t at = kHead; message.kind == Kind::kObservations && at < payload.size(); at += kEach) {
    const std::string_view own = payload.substr(at, kEach);
    const std::optional<SignalId> id = SatelliteId(Byte(own, 20), Byte(own, 21));
    const int status = Byte(own, 30);
    if (!id || (status & 1) == 0) continue;
    const std::string_view signals = kSystems.at(Byte(own, 20)).signals;
    const std::size_t signal = 2 * static_cast<std::size_t>(Byte(own, 22));
    if (signal >= signals.size() || signals[signal] == ' ') continue;
    Observation& observation = message.part.observations.emplace_back(
        Observation{.id = {id->constellation, id->satellite, signals[signal] - '0'},
                    .pseudorange_m = At<double>(own, 0),
                    .doppler_hz = At<float>(own, 16),
                    .cn0_dbhz = Byte(own, 26),
                    .half_cycle = (status & 4) == 0,
                    .tracking = signals[signal + 1],
                    .lock_s = At<std::uint16_t>(own, 24) / 1000.0});
    if ((status & 2) != 0 && (Byte(own, 28) & 15) <= kLargestPhaseSigma) observation.phase_cycles = At<double>(own, 8);
  }
  return message;
}

Message DecodeRaw(std::string_view payload, Almanac& almanac) {
  constexpr std::size_t kHead = 8;
  constexpr std::size_t kEach = 24;
  if (payload.size() < kHead || payload.size() != kHead + kEach * Byte(payload, 6)) return {Kind::kDamaged};
  Message message = StartEpoch(At<std::uint16_t>(payload, 4), At<std::int32_t>(payload, 0) / 1000.0, almanac);
  for (std::size_t at = kHead; message.kind == Kind::kObservations && at < payload.size(); at += kEach) {
    const std::string_view own = payload.substr(at, kEach);
    const std::optional<SignalId> id = SatelliteId(Byte(own, 20) < kSbasFirst ? 0 : 1, Byte(own, 20));
    if (!id) continue;
    message.part.observations.push_back({.id = {id->constellation, id->satellite, 1},
                                         .pseudorange_m = At<double>(own, 8),
                                         .doppler_hz = At<float>(own, 16),
                                         .cn0_dbhz = At<std::int8_t>(own, 22),
                                         .phase_cycles = At<double>(own, 0),
                                         .slipped = (Byte(own, 23) & 1) != 0,
                                         .half_cycle = (Byte(own, 23) & 2) != 0,
                                         .tracking = 'C'});
  }
  return message;
}

// Its time is the GPS time of week, and its date gives the week. A fix of type 2 has no height, 3 is whole, and 4 has
// dead reckoning in it. The horizontal accuracy is the root of the sum of the east and north variances.
Message DecodePvt(std::string_view payload) {
  constexpr std::size_t kShortest = 84;
  constexpr int kDateAndTimeValid = 3;
  constexpr double kLargestSigmaM = 1e5;
  if (payload.size() < kShortest) return {Kind::kDamaged};
  const int type = Byte(payload, 20);
  if ((Byte(payload, 11) & kDateAndTimeValid) != kDateAndTimeValid || type < 2 || type > 4 ||
      (Byte(payload, 21) & 1) == 0)
    return {Kind::kFix};
  const std::optional<std::int64_t> day_ns =
      FromCalendar(At<std::uint16_t>(payload, 4), Byte(payload, 6), Byte(payload, 7), 12, 0, 0);
  const std::int64_t time_of_week_ns = std::int64_t{1'000'000} * At<std::uint32_t>(payload, 0);
  const Geodetic position{At<std::int32_t>(payload, 28) / 1e7, At<std::int32_t>(payload, 24) / 1e7,
                          At<std::int32_t>(payload, 32) / 1e3};
  if (!day_ns || time_of_week_ns > kWeekNs || std::abs(position.latitude_deg) > 90 || position.height_m < -1e4 ||
      position.height_m > 1e5)
    return {Kind::kDamaged};
  const std::int64_t week = std::llround(Seconds(*day_ns - time_of_week_ns) / Seconds(kWeekNs));
  const auto sigma_m = [&](std::size_t offset) {
    return std::min(kLargestSigmaM, At<std::uint32_t>(payload, offset) / 1e3);
  };
  return {Kind::kFix,
          {.time_ns = week * kWeekNs + time_of_week_ns,
           .fix = Fix{position, sigma_m(40) / std::numbers::sqrt2, type == 2 ? kUnknownHeightSigmaM : sigma_m(44)}}};
}

// Two bits of its flags are the detector's state: off, no spoofing, spoofing, or several signs of it.
Message DecodeStatus(std::string_view payload) {
  constexpr std::size_t kLength = 16;
  if (payload.size() < kLength) return {Kind::kDamaged};
  return {.spoofed = (Byte(payload, 7) >> 3 & 3) >= 2};
}

std::vector<std::uint32_t> Words(std::string_view bytes) {
  std::vector<std::uint32_t> words;
  for (std::size_t at = 0; at + 4 <= bytes.size(); at += 4) words.push_back(At<std::uint32_t>(bytes, at));
  return words;
}

// The newer messages, such as CNAV, hold the same orbits again, and are passed over.
bool DecodeSfrbx(std::string_view payload, Subframes& subframes, Almanac& almanac) {
  constexpr std::size_t kHead = 8;
  constexpr int kFirstChannel = -7;
  if (payload.size() < kHead || payload.size() != kHead + 4 * static_cast<std::size_t>(Byte(payload, 4))) return false;
  const std::optional<SignalId> id = SatelliteId(Byte(payload, 0), Byte(payload, 1));
  const int signal = Byte(payload, 2);
  std::vector<std::uint32_t> words = Words(payload.substr(kHead));
  if (!id) return true;
  switch (id->constellation) {
    case Constellation::kGps:
    case Constellation::kQzss:
      if (words.size() != 10 || signal != 0 || words[0] >> 24 == 0x8B) return true;
      for (std::uint32_t& word : words) word >>= 6;
      return subframes.AddLegacy(*id, words, almanac);
    case Constellation::kGalileo:
      if (words.size() < 8 || (signal > 1 && signal != 5)) return true;
      return subframes.AddGalileo(*id, std::span(words).first(8), almanac);
    case Constellation::kBeidou:
      return words.size() != 10 || (signal > 4 && signal != 10) || subframes.AddBeidou(*id, words, almanac);
    case Constellation::kGlonass:
      return words.size() != 4 || subframes.AddGlonass(*id, Byte(payload, 3) + kFirstChannel, words, almanac);
    default:
      return true;
  }
}

bool DecodeSfrb(std::string_view payload, Subframes& subframes, Almanac& almanac) {
  if (payload.size() != 42) return false;
  const std::optional<SignalId> id = SatelliteId(0, Byte(payload, 1));
  return !id || subframes.AddLegacy(*id, Words(payload.substr(2)), almanac);
}

}  // namespace

Message DecodeUbx(std::string_view frame, Subframes& subframes, Almanac& almanac) {
  const std::string_view payload = frame.substr(6, frame.size() - 8);
  if (Byte(frame, 2) == kNavigationClass && Byte(frame, 3) == kPvt) return DecodePvt(payload);
  if (Byte(frame, 2) == kNavigationClass && Byte(frame, 3) == kStatus) return DecodeStatus(payload);
  switch (Byte(frame, 2) == kReceiverClass ? Byte(frame, 3) : 0) {
    case kRawx:
      return DecodeRawx(payload, almanac);
    case kRaw:
      return DecodeRaw(payload, almanac);
    case kSfrbx:
      return {DecodeSfrbx(payload, subframes, almanac) ? Kind::kOther : Kind::kDamaged};
    case kSfrb:
      return {DecodeSfrb(payload, subframes, almanac) ? Kind::kOther : Kind::kDamaged};
    default:
      return {Kind::kUnknown};
  }
}

}  // namespace ila
