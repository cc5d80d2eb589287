#include "service/client/channel.h"

#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/grpcpp.h>

#include <chrono>

#include "host/geometry/frames.h"
#include "service/wire/response.h"

namespace ila {
namespace {

// A server that has gone silent is noticed after the sum of these.
constexpr int kPingIntervalMs = 2000;
constexpr int kPingTimeoutMs = 5000;

}  // namespace

std::shared_ptr<grpc::Channel> OpenChannel(const ClientOptions& options) {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(wire::kMaxMessageBytes);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, kPingIntervalMs);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kPingTimeoutMs);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  const auto& tls = options.tls;
  return grpc::CreateCustomChannel(options.address,
                                   tls ? grpc::SslCredentials({tls->authority_pem, tls->key_pem, tls->certificate_pem})
                                       : grpc::InsecureChannelCredentials(),
                                   arguments);
}

// The request is an empty message, and SERVING is the number 1 in field 1.
absl::Status CheckHealth(const ClientOptions& options) {
  grpc::ClientContext context;
  context.set_deadline(std::chrono::system_clock::now() +
                       std::chrono::nanoseconds(Nanoseconds(options.connect_timeout_s)));
  const grpc::Slice empty;
  grpc::CompletionQueue queue;
  grpc::ByteBuffer response;
  grpc::Status status;
  grpc::GenericStub stub(OpenChannel(options));
  const auto call =
      stub.PrepareUnaryCall(&context, "/grpc.health.v1.Health/Check", grpc::ByteBuffer(&empty, 1), &queue);
  call->StartCall();
  call->Finish(&response, &status, &status);
  void* tag = nullptr;
  bool done = false;
  queue.Next(&tag, &done);
  if (!status.ok())
    return absl::UnavailableError("no server answers at " + options.address + ": " + status.error_message());
  grpc::Slice bytes;
  const bool serving = response.DumpToSingleSlice(&bytes).ok() && std::string(bytes.begin(), bytes.end()) == "\x08\x01";
  return serving ? absl::OkStatus() : absl::UnavailableError("the server at " + options.address + " is not serving");
}

}  // namespace ila
