// RTCM 3: MSM4 to MSM7, the ephemerides of five systems, and a station's place.
#pragma once

#include <string_view>

#include "host/receivers/almanac.h"
#include "host/receivers/message.h"

namespace ila {

// `frame` is whole, and its checksum is right.
Message DecodeRtcm(std::string_view frame, Almanac& almanac);

// `bits` follow the message's number, which is of a multiple signal message.
class BitReader;
Message DecodeMsm(int number, BitReader& bits, Almanac& almanac);

}  // namespace ila
