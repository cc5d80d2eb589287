#include "ila/client.h"

#include <grpcpp/grpcpp.h>

#include <chrono>

#include "host/geometry/frames.h"
#include "host/monitor/validation.h"
#include "ila/v1/ila.grpc.pb.h"
#include "kernels/status.h"
#include "service/wire/request.h"
#include "service/wire/response.h"

namespace ila {
namespace {

class Stream final : public Attender {
 public:
  Stream(const std::shared_ptr<grpc::Channel>& channel, const Setup& setup)
      : stream_(v1::Monitor::NewStub(channel)->Attend(&context_)) {
    v1::AttendRequest request;
    wire::Encode(setup, request.mutable_setup());
    stream_->Write(request);  // A failure shows at the first packet.
  }

  ~Stream() override {
    if (!ended_.ok()) return;
    context_.TryCancel();
    stream_->Finish();
  }

  absl::StatusOr<Reply> Attend(const Packet& packet) override {
    ILA_RETURN_IF_ERROR(ended_);
    v1::AttendRequest request;
    wire::Encode(packet, request.mutable_packet());
    ILA_RETURN_IF_ERROR(
        CheckLimit("packet", static_cast<std::int64_t>(request.ByteSizeLong()), wire::kMaxMessageBytes, "bytes"));
    v1::AttendResponse response;
    if (stream_->Write(request) && stream_->Read(&response)) return wire::Decode(response);
    const grpc::Status status = stream_->Finish();
    return ended_ = absl::Status(
               status.ok() ? absl::StatusCode::kUnavailable : static_cast<absl::StatusCode>(status.error_code()),
               "the stream has ended: " + status.error_message());
  }

 private:
  grpc::ClientContext context_;
  std::unique_ptr<grpc::ClientReaderWriter<v1::AttendRequest, v1::AttendResponse>> stream_;
  absl::Status ended_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Attender>> Connect(const Setup& setup, const ClientOptions& options) {
  ILA_RETURN_IF_ERROR(ValidateSetup(setup));
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(wire::kMaxMessageBytes);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  const auto channel = grpc::CreateCustomChannel(options.address, grpc::InsecureChannelCredentials(), arguments);
  if (!channel->WaitForConnected(std::chrono::system_clock::now() +
                                 std::chrono::nanoseconds(Nanoseconds(options.connect_timeout_s)))) {
    return absl::UnavailableError("no server answers at " + options.address);
  }
  return std::make_unique<Stream>(channel, setup);
}

}  // namespace ila
