// The gRPC server.
#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "ila/client.h"
#include "ila/monitor.h"

namespace ila {

inline constexpr const char* kDefaultAddress = "127.0.0.1:50051";

struct ServerOptions {
  std::string listen = kDefaultAddress;  // Port 0 picks a free one.
  std::string metrics;                   // Where to serve them, or empty.
  std::optional<Tls> tls;                // With an authority, clients must show a certificate that it has signed.
  bool insecure = false;                 // Allows an address that is not local without TLS.
  Compute compute;
  Options defaults;  // For what a set-up leaves out.
  int max_streams = 256;
  std::int64_t max_memory_mib = 4096;
  std::filesystem::path record_folder;
  bool logs_streams = true;
};

// Fails, adding `remedy`, for an address that other machines can reach, unless that is allowed.
absl::Status CheckListeningAddress(const std::string& address, bool allowed_anywhere, const char* remedy);

// It serves from Start until it is drained or destroyed.
class Server {
 public:
  static absl::StatusOr<std::unique_ptr<Server>> Start(const ServerOptions& options);
  virtual ~Server() = default;

  // Takes no new streams, and ends each open one after its next reply, which has a checkpoint. Returns when they have
  // all ended, or cuts them off after this long.
  virtual void Drain(double longest_s) = 0;

  // With the ports that were picked.
  [[nodiscard]] virtual std::string address() const = 0;
  [[nodiscard]] virtual std::string metrics_address() const = 0;
  [[nodiscard]] virtual std::string backend_name() const = 0;
};

}  // namespace ila
