// RINEX observation files of versions 2, 3 and 4, plain or with Hatanaka's compression.
#pragma once

#include <filesystem>
#include <vector>

#include "host/gnss/correction.h"

namespace ila::rinex {

// In order of time. Throws InputError, also if there are none.
std::vector<ObservationEpoch> ReadObservations(const std::filesystem::path& path);

}  // namespace ila::rinex
