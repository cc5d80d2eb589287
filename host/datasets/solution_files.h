// Positions as GNSS programs write them. Each reader gives nothing if the file is not of its format, and GPS time if it
// is. They throw InputError.
#pragma once

#include "host/datasets/truth.h"

namespace ila {

// RTKLIB's, and so our own track.pos: degrees or ECEF, by date or by week, in GPST, UTC or JST.
std::optional<Truth> ReadPos(const std::filesystem::path& path);

// GGA sentences, or else GNS or RMC. The date is that of an RMC or a ZDA, or else the one that puts them nearest to
// `near_time_ns`.
std::optional<Truth> ReadNmea(const std::filesystem::path& path, std::optional<std::int64_t> near_time_ns);

}  // namespace ila
