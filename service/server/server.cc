#include "service/server/server.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/grpcpp.h>
#include <grpcpp/health_check_service_interface.h>
#include <unistd.h>

#include <chrono>
#include <mutex>
#include <thread>

#include "host/geometry/frames.h"
#include "host/monitor/backends.h"
#include "host/monitor/validation.h"
#include "kernels/status.h"
#include "service/server/monitor_service.h"
#include "service/wire/response.h"

namespace ila {
namespace {

constexpr int kLeastPingIntervalMs = 500;
// A vehicle that has vanished gives its stream back after about this long.
constexpr int kKeepAliveMs = 30'000;
// What a client may send ahead of the message that is being read.
constexpr int kWindowBytes = 1 << 20;
// For health checks, reflection and refusals.
constexpr int kSpareThreads = 64;

std::string HostOf(const std::string& address) { return address.substr(0, address.rfind(':')); }

absl::Status CheckOptions(const ServerOptions& options) {
  ILA_RETURN_IF_ERROR(CheckListeningAddress(options.listen, options.tls || options.insecure,
                                            "Give --tls-cert and --tls-key, or --insecure"));
  if (!options.metrics.empty())
    ILA_RETURN_IF_ERROR(
        CheckListeningAddress(options.metrics, options.insecure, "Metrics are plain HTTP; --insecure allows that"));
  if (options.tls && (options.tls->certificate_pem.empty() || options.tls->key_pem.empty()))
    return absl::InvalidArgumentError("TLS needs both --tls-cert and --tls-key");
  if (const std::filesystem::path& folder = options.record_folder; !folder.empty()) {
    std::error_code error;
    std::filesystem::create_directories(folder, error);
    if (error || access(folder.c_str(), W_OK) != 0)
      return absl::InvalidArgumentError(folder.string() + ": is not a folder that can be written to");
  }
  return ValidateOptions(options.defaults);
}

std::shared_ptr<grpc::ServerCredentials> Credentials(const std::optional<Tls>& tls) {
  if (!tls) return grpc::InsecureServerCredentials();
  grpc::SslServerCredentialsOptions options(tls->authority_pem.empty()
                                                ? GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE
                                                : GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
  options.pem_root_certs = tls->authority_pem;
  options.pem_key_cert_pairs.push_back({tls->key_pem, tls->certificate_pem});
  return grpc::SslServerCredentials(options);
}

void SetLimits(const ServerOptions& options, grpc::ServerBuilder& builder) {
  grpc::ResourceQuota quota;
  quota.Resize((options.max_memory_mib << 20) + 4LL * wire::kMaxMessageBytes)
      .SetMaxThreads(options.max_streams + kSpareThreads);
  builder.SetResourceQuota(quota);
  builder.SetMaxReceiveMessageSize(wire::kMaxMessageBytes);
  // A compressed message's size is known only once it has been unpacked.
  builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_DEFLATE, false);
  builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_GZIP, false);
  // Without probing, a connection's window stays at 64 KiB, and a frame takes a second round trip. With it, the window
  // shrinks again as the quota fills.
  builder.AddChannelArgument(GRPC_ARG_HTTP2_BDP_PROBE, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_STREAM_LOOKAHEAD_BYTES, kWindowBytes);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_FRAME_SIZE, kWindowBytes);
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepAliveMs);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, kLeastPingIntervalMs);
}

class GrpcServer final : public Server {
 public:
  GrpcServer(const ServerOptions& options, std::string backend_name)
      : commons_(options),
        backend_name_(std::move(backend_name)),
        service_(MakeMonitorService(commons_, backend_name_)) {
    commons_.uses_device = backend_name_.starts_with("cuda");
    commons_.stop_serving = [this] {
      commons_.draining = true;
      started_.wait(false);
      server_->GetHealthCheckService()->Shutdown();
    };
  }

  ~GrpcServer() override {
    if (server_) server_->Shutdown(std::chrono::system_clock::now());
  }

  absl::Status Listen() {
    static std::once_flag standard_services;
    std::call_once(standard_services, [] {
      grpc::EnableDefaultHealthCheckService(true);
      grpc::reflection::InitProtoReflectionServerBuilderPlugin();
    });
    const ServerOptions& options = commons_.options;
    try {
      if (!options.metrics.empty())
        metrics_address_ = HostOf(options.metrics) + ":" + std::to_string(commons_.metrics.Expose(options.metrics));
    } catch (const std::exception&) {
      return absl::UnavailableError("cannot serve metrics on " + options.metrics +
                                    "; is the address right, and the port free?");
    }
    grpc::ServerBuilder builder;
    int port = 0;
    builder.AddListeningPort(options.listen, Credentials(options.tls), &port);
    SetLimits(options, builder);
    builder.RegisterService(service_.get());
    server_ = builder.BuildAndStart();
    if (!server_)
      return absl::UnavailableError("cannot listen on " + options.listen +
                                    "; is the address right, and the port free?" +
                                    (options.tls ? " Is the key the certificate's?" : ""));
    server_->GetHealthCheckService()->SetServingStatus("ila.v1.Monitor", true);
    started_ = true;
    started_.notify_all();
    address_ =
        options.listen.starts_with("unix:") ? options.listen : HostOf(options.listen) + ":" + std::to_string(port);
    return absl::OkStatus();
  }

  void Drain(double longest_s) override {
    commons_.stop_serving();
    const auto deadline = std::chrono::system_clock::now() + std::chrono::nanoseconds(Nanoseconds(longest_s));
    // Meanwhile health checks are still answered, with NOT_SERVING.
    while (commons_.streams.used() > 0 && std::chrono::system_clock::now() < deadline)
      std::this_thread::sleep_for(std::chrono::milliseconds(10));
    server_->Shutdown(std::chrono::system_clock::now() + std::chrono::milliseconds(100));
  }

  [[nodiscard]] std::string address() const override { return address_; }
  [[nodiscard]] std::string metrics_address() const override { return metrics_address_; }
  [[nodiscard]] std::string backend_name() const override { return backend_name_; }

 private:
  Commons commons_;
  std::string backend_name_;
  std::unique_ptr<grpc::Service> service_;
  std::string address_;
  std::string metrics_address_;
  std::unique_ptr<grpc::Server> server_;
  std::atomic<bool> started_ = false;
};

}  // namespace

absl::Status CheckListeningAddress(const std::string& address, bool allowed_anywhere, const char* remedy) {
  if (address.starts_with("unix:")) return absl::OkStatus();
  const std::string host = HostOf(address);
  const std::string port = address.substr(std::min(address.size(), host.size() + 1));
  if (port.empty() || port.size() > 5 || port.find_first_not_of("0123456789") != std::string::npos ||
      std::stoi(port) > 65535) {
    return absl::InvalidArgumentError(address + " is not HOST:PORT or unix:PATH");
  }
  const bool local = host == "localhost" || host == "[::1]" ||
                     (host.starts_with("127.") && host.find_first_not_of("0123456789.") == std::string::npos);
  return local || allowed_anywhere
             ? absl::OkStatus()
             : absl::InvalidArgumentError(address + " is not a local address, so anyone who reaches it could use it. " +
                                          remedy);
}

absl::StatusOr<std::unique_ptr<Server>> Server::Start(const ServerOptions& options) {
  ILA_RETURN_IF_ERROR(CheckOptions(options));
  const auto trial = MakeBackend(options.compute);
  ILA_RETURN_IF_ERROR(trial.status());
  auto server = std::make_unique<GrpcServer>(options, (*trial)->Name());
  ILA_RETURN_IF_ERROR(server->Listen());
  return server;
}

}  // namespace ila
