#include "ila/client.h"

#include <grpcpp/grpcpp.h>

#include <chrono>
#include <thread>

#include "host/geometry/frames.h"
#include "host/monitor/validation.h"
#include "ila/v1/ila.grpc.pb.h"
#include "kernels/status.h"
#include "service/client/channel.h"
#include "service/wire/request.h"
#include "service/wire/response.h"

namespace ila {
namespace {

constexpr std::size_t kLongestBacklog = 50;
constexpr auto kRetryPause = std::chrono::milliseconds(50);

// Whether another try, perhaps on another replica, may succeed.
bool IsTransient(const absl::Status& status) {
  return absl::IsUnavailable(status) || absl::IsCancelled(status) || absl::IsInternal(status) ||
         absl::IsUnknown(status) || absl::IsDeadlineExceeded(status);
}

// The time allowed counts from the first failure.
template <typename Attempt>
absl::Status Retry(double longest_s, Attempt attempt) {
  absl::Status status = attempt();
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::duration<double>(longest_s);
  for (int tries = 0; IsTransient(status) && std::chrono::steady_clock::now() < deadline; status = attempt()) {
    std::this_thread::sleep_for(std::min(tries++, 10) * kRetryPause);
  }
  return status;
}

class Stream {
 public:
  Stream(const ClientOptions& options, const v1::AttendRequest& setup)
      : stream_(v1::Monitor::NewStub(OpenChannel(options))->Attend(&context_)) {
    stream_->Write(setup);  // A failure shows at the first packet.
  }
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;

  ~Stream() {
    if (ended_) return;
    stream_->WritesDone();
    stream_->Finish();
  }

  // After a failure, the stream has ended.
  absl::Status Exchange(const v1::AttendRequest& request, v1::AttendResponse& response) {
    if (stream_->Write(request) && stream_->Read(&response)) return absl::OkStatus();
    ended_ = true;
    const grpc::Status status = stream_->Finish();
    return {status.ok() ? absl::StatusCode::kUnavailable : static_cast<absl::StatusCode>(status.error_code()),
            status.error_message()};
  }

 private:
  grpc::ClientContext context_;
  std::unique_ptr<grpc::ClientReaderWriter<v1::AttendRequest, v1::AttendResponse>> stream_;
  bool ended_ = false;
};

class Client final : public Attender {
 public:
  Client(const Setup& setup, ClientOptions options) : options_(std::move(options)) {
    wire::Encode(setup, setup_.mutable_setup());
  }

  absl::StatusOr<Reply> Attend(const Packet& packet) override {
    request_.mutable_packet()->Clear();
    wire::Encode(packet, request_.mutable_packet());
    ILA_RETURN_IF_ERROR(
        CheckLimit("packet", static_cast<std::int64_t>(request_.ByteSizeLong()) + 2, wire::kMaxMessageBytes, "bytes"));
    if (!packet.has_bytes()) time_s_ = Seconds(packet.time_ns);
    if (time_s_ - checkpoint_s_ >= options_.checkpoint_interval_s || backlog_.size() >= kLongestBacklog)
      request_.mutable_packet()->set_want_checkpoint(true);

    v1::AttendResponse response;
    const absl::Status status = Retry(options_.connect_timeout_s, [&] {
      absl::Status tried = stream_ ? absl::OkStatus() : Resume();
      if (tried.ok()) tried = stream_->Exchange(request_, response);
      if (!tried.ok()) stream_.reset();
      return tried;
    });
    if (IsTransient(status))
      return absl::UnavailableError("the stream to " + options_.address +
                                    " has ended, and cannot be resumed: " + std::string(status.message()));
    ILA_RETURN_IF_ERROR(status);
    absl::StatusOr<Reply> reply = wire::Decode(response);
    if (reply.ok() && !reply->epochs.empty()) time_s_ = Seconds(reply->epochs.back().time_ns);
    if (reply.ok()) Remember(reply->checkpoint);
    if (reply.ok() && !packet.want_checkpoint) reply->checkpoint.clear();
    return reply;
  }

 private:
  absl::Status Resume() {
    stream_ = std::make_unique<Stream>(options_, setup_);
    v1::AttendResponse repeated;
    for (const v1::AttendRequest& request : backlog_) ILA_RETURN_IF_ERROR(stream_->Exchange(request, repeated));
    return absl::OkStatus();
  }

  void Remember(const std::string& checkpoint) {
    if (checkpoint.empty()) {
      v1::Packet& packet = *request_.mutable_packet();
      packet.clear_images();
      packet.clear_keyframe();
      packet.clear_landmarks();
      backlog_.push_back(request_);
    } else {
      setup_.mutable_setup()->set_checkpoint(checkpoint);
      checkpoint_s_ = time_s_;
      backlog_.clear();
    }
  }

  ClientOptions options_;
  v1::AttendRequest setup_;
  v1::AttendRequest request_;  // Kept, so that a frame's buffer is used again.
  std::vector<v1::AttendRequest> backlog_;
  double time_s_ = 0;  // The newest epoch's.
  double checkpoint_s_ = -HUGE_VAL;
  std::unique_ptr<Stream> stream_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Attender>> Connect(const Setup& setup, const ClientOptions& options) {
  ILA_RETURN_IF_ERROR(ValidateSetup(setup));
  ILA_RETURN_IF_ERROR(Retry(options.connect_timeout_s, [&] {
    grpc::ClientContext context;
    context.set_deadline(std::chrono::system_clock::now() +
                         std::chrono::nanoseconds(Nanoseconds(options.connect_timeout_s)));
    v1::Info info;
    const grpc::Status status = v1::Monitor::NewStub(OpenChannel(options))->GetInfo(&context, {}, &info);
    return absl::Status(static_cast<absl::StatusCode>(status.error_code()),
                        "no server answers at " + options.address + ": " + status.error_message());
  }));
  return std::make_unique<Client>(setup, options);
}

}  // namespace ila
