// The C++ client of `ila serve`.
#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "ila/monitor.h"

namespace ila {

struct ClientOptions {
  std::string address = "127.0.0.1:50051";  // Or "unix:PATH".
  double connect_timeout_s = 10;
};

// Opens one vehicle's stream. Its Attend blocks until the reply comes.
absl::StatusOr<std::unique_ptr<Attender>> Connect(const Setup& setup, const ClientOptions& options = {});

}  // namespace ila
