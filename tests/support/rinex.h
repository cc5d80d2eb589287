// Made-up RINEX files of a receiver that stands still.
#pragma once

#include <cstdint>
#include <string>

#include "host/gnss/navigation.h"

namespace ila::testing {

inline constexpr Geodetic kRinexPlace{48, 11, 500};

// 24 satellites of one system, whose clock time is `time_ns` on the system's own scale. `unhealthy` is one's number.
std::string NavigationText(char system, std::int64_t time_ns, int unhealthy = 0);

// An epoch a second from `start_ns`, in GPS time. They are labelled `label_shift_ns` later, as being on `scale`.
std::string ObservationText(const Navigation& navigation, std::int64_t start_ns, int epochs,
                            const std::string& scale = "GPS", std::int64_t label_shift_ns = 0);

}  // namespace ila::testing
