// See ../execution_policy.h.
#pragma once

namespace thrust {

template <typename Value>
struct counting_iterator {  // NOLINT(readability-identifier-naming)
  explicit counting_iterator(Value value) : value(value) {}
  Value value;
};

}  // namespace thrust
