// The gRPC server.
#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "ila/monitor.h"

namespace ila {

inline constexpr const char* kDefaultAddress = "127.0.0.1:50051";

struct ServerOptions {
  std::string listen = kDefaultAddress;  // Port 0 picks a free one.
  bool insecure = false;                 // Allows an address that is not local.
  Compute compute;
  Options defaults;  // For what a set-up leaves out.
};

// It serves from Start until it is destroyed.
class Server {
 public:
  static absl::StatusOr<std::unique_ptr<Server>> Start(const ServerOptions& options);

  virtual ~Server() = default;

  // With the port that was picked.
  [[nodiscard]] virtual std::string address() const = 0;
  [[nodiscard]] virtual std::string backend_name() const = 0;
};

}  // namespace ila
