// Puts ephemerides together from the pieces in which the satellites send them.
#pragma once

#include <array>
#include <map>
#include <span>
#include <string>

#include "host/receivers/almanac.h"

namespace ila {

// It keeps one set of pieces for each satellite, 400 bytes at most. Each method returns false for a piece that is
// damaged.
class Subframes {
 public:
  // GPS's and QZSS's legacy message: ten words of 24 bits, without their parity.
  bool AddLegacy(const SignalId& id, std::span<const std::uint32_t> words, Almanac& almanac);
  // An I/NAV page: its even and its odd part, in four words each.
  bool AddGalileo(const SignalId& id, std::span<const std::uint32_t> words, Almanac& almanac);
  // D1 or D2: ten words of 30 bits.
  bool AddBeidou(const SignalId& id, std::span<const std::uint32_t> words, Almanac& almanac);
  // A string, in four words.
  bool AddGlonass(const SignalId& id, int channel, std::span<const std::uint32_t> words, Almanac& almanac);

 private:
  struct Pieces {
    std::array<std::string, 11> bits;  // By their own numbers.
    std::int64_t first_ns = 0;         // When GLONASS's first came.

    // Keeps one, and returns whether all from 1 to `last` are there.
    bool Complete(int number, const std::string& piece, int last);
  };

  std::map<int, Pieces> by_satellite_;
};

}  // namespace ila
