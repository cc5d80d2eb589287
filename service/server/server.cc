#include "service/server/server.h"

#include <grpcpp/grpcpp.h>

#include <chrono>

#include "ila/v1/ila.grpc.pb.h"
#include "kernels/status.h"
#include "service/wire/request.h"
#include "service/wire/response.h"

namespace ila {
namespace {

constexpr int kLeastPingIntervalMs = 500;

grpc::Status ToGrpc(const absl::Status& status) {
  return {static_cast<grpc::StatusCode>(status.code()), std::string(status.message())};
}

absl::StatusOr<Reply> Answer(Monitor& monitor, const v1::Packet& encoded) {
  Packet packet;
  ILA_RETURN_IF_ERROR(wire::Decode(encoded, packet));
  return monitor.Attend(packet);
}

// gRPC ends a call whose handler throws, and goes on serving the others.
class MonitorService final : public v1::Monitor::Service {
 public:
  MonitorService(ServerOptions options, std::string backend_name)
      : options_(std::move(options)), backend_name_(std::move(backend_name)) {}

  grpc::Status Attend(grpc::ServerContext*,
                      grpc::ServerReaderWriter<v1::AttendResponse, v1::AttendRequest>* stream) override {
    v1::AttendRequest request;
    if (!stream->Read(&request)) return grpc::Status::OK;
    if (!request.has_setup()) return {grpc::StatusCode::INVALID_ARGUMENT, "setup: must be the stream's first message"};
    const auto monitor = MakeMonitor(request.setup());
    if (!monitor.ok()) return ToGrpc(monitor.status());
    while (stream->Read(&request)) {
      const absl::StatusOr<Reply> answer =
          request.has_packet() ? Answer(**monitor, request.packet())
                               : absl::InvalidArgumentError("packet: is required after the first message");
      if (!answer.ok() && !absl::IsInvalidArgument(answer.status()) && !absl::IsResourceExhausted(answer.status()))
        return ToGrpc(answer.status());
      v1::AttendResponse response;
      wire::Encode(answer, &response);
      if (!stream->Write(response)) break;
    }
    return grpc::Status::OK;
  }

  grpc::Status AttendOnce(grpc::ServerContext*, const v1::AttendOnceRequest* request, v1::Reply* reply) override {
    const auto monitor = MakeMonitor(request->setup());
    if (!monitor.ok()) return ToGrpc(monitor.status());
    const absl::StatusOr<Reply> answer = Answer(**monitor, request->packet());
    if (answer.ok()) wire::Encode(*answer, reply);
    return ToGrpc(answer.status());
  }

  grpc::Status GetInfo(grpc::ServerContext*, const v1::GetInfoRequest*, v1::Info* info) override {
    info->set_version(ILA_VERSION);
    info->set_backend(backend_name_);
    v1::Limits* limits = info->mutable_limits();
    limits->set_message_bytes(wire::kMaxMessageBytes);
    limits->set_image_pixels(kMaxImagePixels);
    limits->set_key_pixels(kMaxKeyPixels);
    limits->set_signals(kMaxSignals);
    limits->set_generators(kMaxGenerators);
    limits->set_landmark_rows(kMaxLandmarkRows);
    return grpc::Status::OK;
  }

  [[nodiscard]] const std::string& backend_name() const { return backend_name_; }

 private:
  [[nodiscard]] absl::StatusOr<std::unique_ptr<Monitor>> MakeMonitor(const v1::Setup& encoded) const {
    Setup setup{options_.defaults};
    ILA_RETURN_IF_ERROR(wire::Decode(encoded, setup));
    return Monitor::Create(setup, options_.compute);
  }

  ServerOptions options_;
  std::string backend_name_;
};

bool IsLocal(const std::string& address) {
  const std::string host = address.substr(0, address.rfind(':'));
  return address.starts_with("unix:") || host == "localhost" || host == "[::1]" ||
         (host.starts_with("127.") && host.find_first_not_of("0123456789.") == std::string::npos);
}

class GrpcServer final : public Server {
 public:
  GrpcServer(const ServerOptions& options, std::string backend_name)
      : service_(options, std::move(backend_name)), address_(options.listen) {
    grpc::ServerBuilder builder;
    int port = 0;
    builder.AddListeningPort(address_, grpc::InsecureServerCredentials(), &port);
    builder.SetMaxReceiveMessageSize(wire::kMaxMessageBytes);
    builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
    builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
    builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, kLeastPingIntervalMs);
    builder.RegisterService(&service_);
    server_ = builder.BuildAndStart();
    if (!address_.starts_with("unix:")) address_ = address_.substr(0, address_.rfind(':')) + ":" + std::to_string(port);
  }

  ~GrpcServer() override {
    if (server_) server_->Shutdown(std::chrono::system_clock::now());
  }

  [[nodiscard]] bool listening() const { return server_ != nullptr; }
  [[nodiscard]] std::string address() const override { return address_; }
  [[nodiscard]] std::string backend_name() const override { return service_.backend_name(); }

 private:
  MonitorService service_;
  std::string address_;
  std::unique_ptr<grpc::Server> server_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Server>> Server::Start(const ServerOptions& options) {
  if (!IsLocal(options.listen) && !options.insecure) {
    return absl::InvalidArgumentError(
        options.listen +
        " is not a local HOST:PORT; anyone who reaches it could use it. Pass --insecure to allow that");
  }
  const auto trial = Monitor::Create({options.defaults}, options.compute);
  if (!trial.ok()) return trial.status();
  auto server = std::make_unique<GrpcServer>(options, (*trial)->backend_name());
  if (!server->listening())
    return absl::UnavailableError("cannot listen on " + options.listen + "; is the address right, and the port free?");
  return server;
}

}  // namespace ila
