// Finds UBX, RTCM 3 and GnssLogger frames in a stream of bytes, among noise, and makes epochs of them. The
// epochs do not depend on where the stream is cut.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "host/receivers/android.h"
#include "host/receivers/own_fixes.h"
#include "host/receivers/subframes.h"

namespace ila {

namespace saved {
class LogDecoder;
}

// Once Next has returned false, it holds no more than this of a frame that is not whole, and this of an epoch or of
// the epochs from before the week is known.
inline constexpr std::size_t kLongestFrameBytes = 8200;
inline constexpr std::size_t kLongestEpochBytes = 1 << 16;

class LogDecoder {
 public:
  enum class Format : std::uint8_t { kNone, kUbx, kRtcm, kAndroid, kNmea };

  struct Counts {
    std::int64_t frames = 0;  // That were whole.
    std::int64_t damaged = 0;
    std::int64_t unknown = 0;
    std::int64_t undated = 0;
    Format last_format = Format::kNone;
  };

  // One that gives the receiver's own fixes, from NMEA or UBX-NAV-PVT, until the stream has had a raw observation.
  static LogDecoder WithFixes() {
    LogDecoder decoder;
    decoder.fixes_.emplace();
    return decoder;
  }

  void Feed(std::string_view bytes);
  // No more will come, so a frame that is not whole is cut, and the last epoch has ended.
  void Finish();

  // Decodes up to the end of the next epoch. Returns false if that needs more bytes.
  bool Next(Almanac& almanac, ObservationEpoch& epoch);

  [[nodiscard]] const Counts& counts() const { return counts_; }
  [[nodiscard]] bool date_guessed() const { return fixes_ && fixes_->date_guessed(); }

  // An ephemeris that is half received is not kept: it comes again within a minute.
  void Save(saved::LogDecoder& out) const;
  void Restore(const saved::LogDecoder& in);

 private:
  // The next frame, which it does not pass. Empty if that needs more bytes.
  std::string_view FindFrame(Format& format);
  Message Decode(Format format, std::string_view frame, Almanac& almanac);
  void HoldUndated(std::string_view frame, bool ends_epoch);
  bool ReadEpoch(Almanac& almanac, ObservationEpoch& epoch);
  void EndEpoch(ObservationEpoch& epoch);

  std::string buffer_;
  std::size_t at_ = 0;
  bool finished_ = false;
  Format observed_in_ = Format::kNone;  // A receiver may send each epoch in two formats. The first is taken.

  ObservationEpoch open_;
  std::string open_frames_;     // Those that have gone into it.
  std::string undated_frames_;  // They are read again when the week is known.
  int undated_held_ = 0;
  std::size_t repeated_bytes_ = 0;  // Of held frames that are being read again. None is held twice.
  Subframes subframes_;
  AndroidDecoder android_;
  std::optional<Eigen::Vector3d> station_ecef_m_;
  std::optional<OwnFixes> fixes_;
  bool spoofed_ = false;  // What the receiver's detector last said.
  Counts counts_;
};

}  // namespace ila
