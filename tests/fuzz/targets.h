// The readers of outside input, each as a function of bytes. Refusing them is fine; anything else that goes wrong is a
// finding. libFuzzer drives these, and a test replays each file of tests/fuzz/cases/<target>.
#pragma once

#include <map>
#include <string>
#include <string_view>

namespace ila::testing {

using FuzzTarget = void (*)(std::string_view bytes);

const std::map<std::string, FuzzTarget>& FuzzTargets();

}  // namespace ila::testing
