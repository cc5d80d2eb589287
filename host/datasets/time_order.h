// Puts a file's records in order of time.
#pragma once

#include <algorithm>
#include <filesystem>
#include <string>
#include <vector>

#include "host/datasets/input_error.h"

namespace ila {

// Of the records with one `time_ns`, the first is kept, with a warning.
template <typename Record>
void SortByTime(const std::filesystem::path& path, std::vector<Record>& records, bool warns = true) {
  std::stable_sort(records.begin(), records.end(),
                   [](const Record& a, const Record& b) { return a.time_ns < b.time_ns; });
  const auto end = std::unique(records.begin(), records.end(),
                               [](const Record& a, const Record& b) { return a.time_ns == b.time_ns; });
  if (warns && end != records.end())
    Warn(path.string() + ": " + std::to_string(records.end() - end) +
         " records repeat an earlier one's time, and are left out");
  records.erase(end, records.end());
}

}  // namespace ila
