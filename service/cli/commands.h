// The `ila` program's commands. Each throws a std::exception whose message is for the user.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "host/datasets/config_file.h"
#include "ila/monitor.h"
#include "service/server/server.h"

namespace ila::cli {

// What the flags that all commands share come to.
struct Shared {
  Config config;
  Compute compute;
};

struct ReplayFlags {
  std::string gnss;
  std::string odometry;
  std::string camera;
  std::string truth;
  std::string start;
  std::string server;
  std::string out;
};

struct DemoFlags {
  std::uint64_t seed = 1;
  std::string out = "ila-demo";
};

struct BenchFlags {
  int landmarks = 4722;
  bool json = false;
};

void Serve(const Shared& shared, ServerOptions options);
void Replay(const Shared& shared, const ReplayFlags& flags);
void Demo(const Shared& shared, const DemoFlags& flags);
void Bench(const Shared& shared, const BenchFlags& flags);

inline void Check(const absl::Status& status) {
  if (!status.ok()) throw std::runtime_error(std::string(status.message()));
}

template <typename Value>
Value Take(absl::StatusOr<Value> result) {
  Check(result.status());
  return *std::move(result);
}

}  // namespace ila::cli
