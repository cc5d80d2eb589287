// The runs of fields that the satellites' own messages and RTCM's share. The scales are those of IS-GPS-200, Galileo's
// OS SIS ICD, and BeiDou's B1I ICD.
#pragma once

#include <algorithm>
#include <cmath>

#include "host/receivers/almanac.h"
#include "host/receivers/bits.h"

namespace ila {

// GPS, QZSS and BeiDou share the index of their user range accuracy, or URA. This is its nominal value, as in RINEX.
inline void SetHealthAndUra(int health, int index, Ephemeris& ephemeris) {
  constexpr int kWorstIndex = 7;  // 24 to 48 m.
  ephemeris.healthy = IsHealthy(ephemeris.id.constellation, health) && index <= kWorstIndex;
  ephemeris.accuracy_m = std::exp2(std::max(1 + index / 2.0, index - 2.0));
}

// Galileo's signal-in-space accuracy, or SISA, goes in steps of 1 cm to 0.5 m, and then of 2, 4 and 16 cm. It is convex
// in the index, so it is the largest of those four lines.
inline void SetHealthAndSisa(int health, int index, Ephemeris& ephemeris) {
  constexpr int kNoPrediction = 255;
  ephemeris.healthy = health == 0 && index != kNoPrediction;
  ephemeris.accuracy_m = std::max({index, 2 * index - 50, 4 * index - 200, 16 * index - 1400}) / 100.0;
}

// From the time of the clock to its bias.
inline void ReadClock(BitReader& bits, Broadcast& out) {
  auto& [bias_s, drift, drift_per_s] = out.ephemeris.clock;
  const Constellation system = out.ephemeris.id.constellation;
  const bool galileo = system == Constellation::kGalileo;
  const bool beidou = system == Constellation::kBeidou;
  out.clock_time_s = galileo ? 60 * bits.Unsigned(14) : (beidou ? bits.Unsigned(17, 3) : bits.Unsigned(16, 4));
  drift_per_s = galileo ? bits.Signed(6, -59) : (beidou ? bits.Signed(11, -66) : bits.Signed(8, -55));
  drift = galileo ? bits.Signed(21, -46) : (beidou ? bits.Signed(22, -50) : bits.Signed(16, -43));
  bias_s = galileo ? bits.Signed(31, -34) : (beidou ? bits.Signed(24, -33) : bits.Signed(22, -31));
}

// From Crs to the node's rate.
inline KeplerOrbit ReadOrbit(BitReader& bits, Constellation system) {
  const bool beidou = system == Constellation::kBeidou;
  const auto metres = [&] { return beidou ? bits.Signed(18, -6) : bits.Signed(16, -5); };
  const auto radians = [&] { return beidou ? bits.Signed(18, -31) : bits.Signed(16, -29); };
  KeplerOrbit orbit{};
  orbit.crs = metres();
  orbit.delta_n = bits.Radians(16, -43);
  orbit.m0 = bits.Radians(32, -31);
  orbit.cuc = radians();
  orbit.e = bits.Unsigned(32, -33);
  orbit.cus = radians();
  orbit.sqrt_a = bits.Unsigned(32, -19);
  orbit.toe_s = system == Constellation::kGalileo ? 60 * bits.Unsigned(14)
                                                  : (beidou ? bits.Unsigned(17, 3) : bits.Unsigned(16, 4));
  orbit.cic = radians();
  orbit.omega0 = bits.Radians(32, -31);
  orbit.cis = radians();
  orbit.i0 = bits.Radians(32, -31);
  orbit.crc = metres();
  orbit.omega = bits.Radians(32, -31);
  orbit.omega_dot = bits.Radians(24, -43);
  return orbit;
}

}  // namespace ila
