// Order statistics.
#pragma once

#include <algorithm>
#include <vector>

namespace ila {

// The value that `share` of the others lie below, rounding down. There must be at least one.
template <typename Value>
Value Quantile(std::vector<Value> values, double share) {
  const auto nth = values.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(values.size() - 1));
  std::nth_element(values.begin(), nth, values.end());
  return *nth;
}

template <typename Value>
Value Median(std::vector<Value> values) {
  return Quantile(std::move(values), 0.5);
}

}  // namespace ila
