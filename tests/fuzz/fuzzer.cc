// libFuzzer's entry point. $ILA_FUZZ_TARGET names the target.
#include <google/protobuf/stubs/logging.h>
#include <spdlog/spdlog.h>

#include <cstdint>
#include <cstdlib>

#include "tests/fuzz/targets.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const ila::testing::FuzzTarget kTarget = [] {
    spdlog::set_level(spdlog::level::off);
    google::protobuf::SetLogHandler(nullptr);
    const char* name = std::getenv("ILA_FUZZ_TARGET");
    return ila::testing::FuzzTargets().at(name == nullptr ? "packet" : name);
  }();
  kTarget({reinterpret_cast<const char*>(data), size});
  return 0;
}
