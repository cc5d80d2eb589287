#include "host/receivers/log_decoder.h"

#include <algorithm>
#include <tuple>

#include "absl/strings/ascii.h"
#include "host/checkpoint/fields.h"
#include "host/gnss/gps_time.h"
#include "host/gnss/ranging.h"
#include "host/receivers/bits.h"
#include "host/receivers/rtcm.h"
#include "host/receivers/ubx.h"
#include "ila/setup.h"

namespace ila {
namespace {

using Format = LogDecoder::Format;

// What the bytes at the stream's head are. A size of zero says that they are no frame.
struct Sighted {
  enum class State : std::uint8_t { kWhole, kIncomplete, kDamaged };

  std::size_t size = 0;
  State state = State::kWhole;
};

constexpr Sighted kIncomplete{1, Sighted::State::kIncomplete};
constexpr Sighted kDamaged{1, Sighted::State::kDamaged};
constexpr std::size_t kLongestOtherUbxBytes = 2048;
constexpr std::size_t kLongestLineBytes = 2048;

std::size_t ByteAt(std::string_view bytes, std::size_t at) { return static_cast<unsigned char>(bytes[at]); }

Sighted SightUbx(std::string_view rest) {
  if (rest.size() > 1 && ByteAt(rest, 1) != 0x62) return {};
  if (rest.size() < 6) return kIncomplete;
  const std::size_t size = 8 + (ByteAt(rest, 4) | ByteAt(rest, 5) << 8);
  const bool rawx = rest.substr(2, 2) == "\x02\x15" && size % 32 == 24;
  if (size > (rawx ? kLongestFrameBytes : kLongestOtherUbxBytes)) return kDamaged;
  if (rest.size() < size) return kIncomplete;
  std::uint8_t first = 0;
  std::uint8_t second = 0;
  for (std::size_t at = 2; at < size - 2; ++at) second += first += ByteAt(rest, at);
  return first == ByteAt(rest, size - 2) && second == ByteAt(rest, size - 1) ? Sighted{size} : kDamaged;
}

Sighted SightRtcm(std::string_view rest) {
  if (rest.size() > 1 && ByteAt(rest, 1) > 3) return {};
  if (rest.size() < 3) return kIncomplete;
  const std::size_t size = 6 + (ByteAt(rest, 1) << 8 | ByteAt(rest, 2));
  if (rest.size() < size) return kIncomplete;
  return Crc24(rest.substr(0, size)) == 0 ? Sighted{size} : kDamaged;
}

bool IsSeparator(char c) { return c == ',' || c == ';' || c == '\t'; }

Sighted SightLine(std::string_view rest) {
  constexpr std::string_view kStart = "raw";
  for (std::size_t at = 0; at <= kStart.size(); ++at) {
    if (at == rest.size()) return kIncomplete;
    if (at < kStart.size() ? absl::ascii_tolower(rest[at]) != kStart[at] : !IsSeparator(rest[at]) && rest[at] != '"')
      return {};
  }
  const std::size_t end = rest.substr(0, kLongestLineBytes).find_first_of("\r\n");
  if (end != std::string_view::npos) return {end + 1};
  return rest.size() < kLongestLineBytes ? kIncomplete : kDamaged;
}

// It ends with its line, or where a binary frame or the next sentence cuts in.
Sighted SightSentence(std::string_view rest, bool finished) {
  constexpr std::size_t kNameBytes = 6;
  constexpr std::size_t kLongestSentenceBytes = 256;
  for (std::size_t at = 1; at < kLongestSentenceBytes; ++at) {
    if (at == rest.size()) return finished && at > 3 && rest[at - 3] == '*' ? Sighted{at} : kIncomplete;
    if (at < kNameBytes ? !absl::ascii_isalpha(rest[at]) : at == kNameBytes && rest[at] != ',') return {};
    if (absl::ascii_isprint(rest[at]) && rest[at] != '$') continue;
    const bool whole = rest[at] == '\r' || rest[at] == '\n' || rest[at - 3] == '*';
    return whole ? Sighted{at} : kDamaged;
  }
  return {};
}

// Receivers from before RTCM had settled it give BeiDou's part of an epoch in GPS's time.
bool IsBeidouInGpsTime(const ObservationEpoch& part, const ObservationEpoch& open) {
  const auto beidou = [](const Observation& own) { return own.id.constellation == Constellation::kBeidou; };
  return part.time_ns == open.time_ns + kBeidouLagNs && std::ranges::any_of(part.observations, beidou) &&
         std::ranges::none_of(open.observations, beidou);
}

}  // namespace

std::optional<double> NominalCarrierHz(const SignalId& id, std::optional<int> glonass_channel) {
  if (id.constellation == Constellation::kGlonass)
    return glonass_channel ? CarrierHz({.id = id, .glonass_channel = *glonass_channel}, id.band) : std::nullopt;
  if (const std::optional<double> carrier_hz = CarrierHz({.id = id}, id.band)) return carrier_hz;
  constexpr std::array kOthersHz = {0.0, kL1Hz, 0.0, 0.0, 0.0, 1176.45e6, 1278.75e6, 0.0, 1191.795e6, 0.0};
  return kOthersHz.at(id.band) > 0 ? std::optional(kOthersHz.at(id.band)) : std::nullopt;
}

void LogDecoder::Feed(std::string_view bytes) {
  buffer_.erase(0, std::exchange(at_, 0));
  buffer_ += bytes;
  finished_ = false;
}

void LogDecoder::Finish() { finished_ = true; }

std::string_view LogDecoder::FindFrame(Format& format) {
  for (; at_ < buffer_.size(); ++at_) {
    const std::string_view rest = std::string_view(buffer_).substr(at_);
    format = ByteAt(rest, 0) == 0xB5 ? Format::kUbx : (ByteAt(rest, 0) == 0xD3 ? Format::kRtcm : Format::kAndroid);
    Sighted sighted =
        format == Format::kUbx ? SightUbx(rest) : (format == Format::kRtcm ? SightRtcm(rest) : SightLine(rest));
    if (fixes_ && rest[0] == '$') {
      format = Format::kNmea;
      sighted = SightSentence(rest, finished_);
    }
    if (sighted.size == 0) continue;
    if (sighted.state == Sighted::State::kWhole) return rest.substr(0, sighted.size);
    if (sighted.state == Sighted::State::kIncomplete && !finished_) break;
    // A text's last line may lack its end. It is whole if it has all of its cells.
    if (sighted.state == Sighted::State::kIncomplete && format == Format::kAndroid && !android_.header().empty() &&
        std::ranges::count_if(rest, IsSeparator) >= std::ranges::count_if(android_.header(), IsSeparator)) {
      buffer_ += '\n';
      return std::string_view(buffer_).substr(at_);
    }
    counts_.damaged += rest.size() > 3 ? 1 : 0;
  }
  return {};
}

Message LogDecoder::Decode(Format format, std::string_view frame, Almanac& almanac) {
  if (format == Format::kNmea && fixes_)
    return {fixes_->AddSentence(frame, almanac.NearNs()) ? Message::Kind::kOther : Message::Kind::kDamaged};
  if (format == Format::kUbx) return DecodeUbx(frame, subframes_, almanac);
  return format == Format::kRtcm ? DecodeRtcm(frame, almanac)
                                 : android_.Decode(frame.substr(0, frame.size() - 1), almanac);
}

// Of a band's signals the open one is kept, since the broadcast group delays are for it.
void LogDecoder::EndEpoch(ObservationEpoch& epoch) {
  epoch = std::exchange(open_, {});
  epoch.station_ecef_m = station_ecef_m_;
  open_frames_.clear();
  std::vector<Observation>& all = epoch.observations;
  const auto rank = [](const Observation& own) {
    return std::tuple(SatelliteKey(own.id), BandRank(own.id.constellation, own.id.band), own.id.band,
                      kTrackingOrder.find(own.tracking));
  };
  std::stable_sort(all.begin(), all.end(),
                   [&](const Observation& a, const Observation& b) { return rank(a) < rank(b); });
  all.erase(
      std::unique(all.begin(), all.end(), [](const Observation& a, const Observation& b) { return a.id == b.id; }),
      all.end());
  if (all.size() > kMaxSignals) all.resize(kMaxSignals);
}

// Whole epochs are held, for as long as there is room.
void LogDecoder::HoldUndated(std::string_view frame, bool ends_epoch) {
  ++undated_held_;
  undated_frames_ += frame;
  if (undated_frames_.size() < kLongestEpochBytes / (ends_epoch ? 2 : 1)) return;
  undated_frames_.clear();
  undated_held_ = 0;
}

bool LogDecoder::Next(Almanac& almanac, ObservationEpoch& epoch) {
  if (!ReadEpoch(almanac, epoch)) return false;
  epoch.spoofing_indicated = spoofed_;
  return true;
}

bool LogDecoder::ReadEpoch(Almanac& almanac, ObservationEpoch& epoch) {
  using Kind = Message::Kind;
  Format format = Format::kNone;
  for (std::string_view frame; !(frame = FindFrame(format)).empty();) {
    if (fixes_ && fixes_->Next(false, epoch)) return true;
    Message message = Decode(format, frame, almanac);
    if (message.kind == Kind::kObservations || message.kind == Kind::kUndated) fixes_.reset();
    if (fixes_ && message.part.fix) fixes_->Add(message.part.time_ns, *message.part.fix);
    if (message.kind == Kind::kObservations && !undated_frames_.empty()) {
      repeated_bytes_ = undated_frames_.size();
      buffer_.insert(at_, std::exchange(undated_frames_, {}));
      counts_.undated -= std::exchange(undated_held_, 0);
      continue;
    }
    if (!open_frames_.empty() && IsBeidouInGpsTime(message.part, open_)) message.part.time_ns = open_.time_ns;
    const bool observed =
        message.kind == Kind::kObservations && (observed_in_ == Format::kNone || observed_in_ == format);
    if (observed && !open_frames_.empty() &&
        (message.part.time_ns != open_.time_ns || open_frames_.size() + frame.size() > kLongestEpochBytes)) {
      EndEpoch(epoch);  // This frame is the next epoch's, and is read again then.
      return true;
    }
    at_ += frame.size();
    ++counts_.frames;
    if (format != Format::kNmea) counts_.last_format = format;
    counts_.damaged += message.kind == Kind::kDamaged ? 1 : 0;
    counts_.unknown += message.kind == Kind::kUnknown || (message.kind == Kind::kFix && !fixes_) ? 1 : 0;
    counts_.undated += message.kind == Kind::kUndated ? 1 : 0;
    if (message.kind == Kind::kUndated && repeated_bytes_ == 0) HoldUndated(frame, message.ends_epoch);
    repeated_bytes_ -= std::min(repeated_bytes_, frame.size());
    if (message.part.station_ecef_m) station_ecef_m_ = message.part.station_ecef_m;
    spoofed_ = message.spoofed.value_or(spoofed_);
    if (!observed) continue;
    observed_in_ = format;
    open_.time_ns = message.part.time_ns;
    open_.observations.insert(open_.observations.end(), message.part.observations.begin(),
                              message.part.observations.end());
    open_frames_ += frame;
    if (!message.ends_epoch) continue;
    EndEpoch(epoch);
    return true;
  }
  if (fixes_ && finished_) fixes_->EndEpoch();
  if (fixes_) return fixes_->Next(finished_, epoch);
  if (!finished_ || open_frames_.empty()) return false;
  EndEpoch(epoch);
  return true;
}

void LogDecoder::Save(saved::LogDecoder& out) const {
  out.set_pending((android_.header().empty() ? "" : android_.header() + "\n") + undated_frames_ + open_frames_ +
                  (fixes_ ? fixes_->pending() : "") + buffer_.substr(at_));
  if (fixes_) fixes_->Save(*out.mutable_fixes());
  out.set_format(static_cast<int>(observed_in_));
  out.set_spoofed(spoofed_);
  out.set_damaged(counts_.damaged);
  out.set_unknown(counts_.unknown);
  if (station_ecef_m_) saved::Put(*station_ecef_m_, out.mutable_station_ecef_m());
}

void LogDecoder::Restore(const saved::LogDecoder& in) {
  saved::Require(in.pending().size() <= kLongestLineBytes + 2 * kLongestEpochBytes + kLongestFrameBytes);
  buffer_ = in.pending();
  observed_in_ = static_cast<Format>(saved::Number(in.format(), 0, static_cast<int>(Format::kAndroid)));
  if (observed_in_ != Format::kNone) fixes_.reset();
  if (fixes_) fixes_->Restore(in.fixes());
  spoofed_ = in.spoofed();
  counts_.damaged = saved::Count(in.damaged());
  counts_.unknown = saved::Count(in.unknown());
  if (!in.station_ecef_m().empty()) station_ecef_m_ = saved::Numbers(in.station_ecef_m(), 3);
}

}  // namespace ila
