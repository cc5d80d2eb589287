// u-blox's UBX: RXM-RAWX and RXM-SFRBX, the older RXM-RAW and RXM-SFRB, and NAV-PVT.
#pragma once

#include <string_view>

#include "host/receivers/message.h"
#include "host/receivers/subframes.h"

namespace ila {

// `frame` is whole, and its checksum is right.
Message DecodeUbx(std::string_view frame, Subframes& subframes, Almanac& almanac);

}  // namespace ila
