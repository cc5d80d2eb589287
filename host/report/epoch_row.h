// What the output files keep of each epoch.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "host/datasets/truth.h"
#include "ila/reply.h"

namespace ila {

struct EpochRow {
  std::int64_t time_ns = 0;
  std::optional<Geodetic> position;
  std::optional<double> heading_deg;
  double hpl_m = 0;
  double vpl_m = 0;
  Availability availability = Availability::kNoFix;
  VisionStatus vision = VisionStatus::kNoImage;
  std::optional<double> paper_bound_m;
  int gnss_seen = 0;
  int gnss_used = 0;
  int vision_seen = 0;
  int vision_used = 0;
  std::optional<double> error_m;  // Horizontal, where there is truth. It is not written to epochs.csv.
};

// `truth` may be empty.
EpochRow MakeRow(const Reply& reply, const Truth& truth);

inline constexpr std::string_view kEpochsHeader =
    "time_s,lat_deg,lon_deg,height_m,hpl_m,available,paper_bound_m,gnss_seen,gnss_used,vision_seen,vision_used,"
    "vpl_m,heading_deg,status,vision_status\n";

std::string CsvLine(const EpochRow& row);

// Rounded up, so that it is still a bound. Empty if it is infinite.
std::string FormatBound(double bound_m);

}  // namespace ila
