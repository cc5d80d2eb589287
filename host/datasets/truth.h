// Where the vehicle really was. It is only ever used to score, to calibrate and to simulate.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <vector>

#include "ila/geometry.h"

namespace ila {

struct TruthSample {
  std::int64_t time_ns = 0;
  Geodetic position;
};

// In order of time.
using Truth = std::vector<TruthSample>;

// From CSV, or smartLoc's point3 records.
Truth ReadTruth(const std::filesystem::path& path);

// Interpolated, or nothing where the truth has a gap.
std::optional<Geodetic> TruthAt(const Truth& truth, std::int64_t time_ns);

}  // namespace ila
