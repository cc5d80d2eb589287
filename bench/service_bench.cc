// What gRPC adds to an epoch, and how many vehicles a machine serves. Servers and clients are in this process.
#include <benchmark/benchmark.h>
#include <grpcpp/grpcpp.h>

#include <chrono>
#include <thread>

#include "bench/workloads.h"
#include "host/geometry/statistics.h"
#include "ila/client.h"
#include "ila/v1/ila.grpc.pb.h"
#include "service/client/channel.h"
#include "service/server/allocator.h"
#include "service/server/server.h"
#include "service/wire/request.h"

namespace ila::bench {
namespace {

using Clock = std::chrono::steady_clock;

double MicrosecondsSince(Clock::time_point start) {
  return std::chrono::duration<double, std::micro>(Clock::now() - start).count();
}

std::unique_ptr<Server> StartServer() {
  KeepFrameBuffers();

  return Server::Start({.listen = "127.0.0.1:0", .compute = {BackendKind::kAuto, 1}, .logs_streams = false}).value();
}

// Receives the same bytes as the real service, and acknowledges them with an empty reply.
class Echo final : public v1::Monitor::Service {
  grpc::Status Attend(grpc::ServerContext* /*context*/,
                      grpc::ServerReaderWriter<v1::AttendResponse, v1::AttendRequest>* stream) override {
    for (v1::AttendRequest request; stream->Read(&request);) stream->Write({});
    return grpc::Status::OK;
  }
};

// Each packet goes all three ways in turn, so that they meet the same conditions.
void RoundTrip(benchmark::State& state) {
  const auto server = StartServer();
  Echo echo;
  int port = 0;
  const auto echo_server = grpc::ServerBuilder()
                               .AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port)
                               .RegisterService(&echo)
                               .BuildAndStart();
  grpc::ClientContext context;
  const auto echo_stream = v1::Monitor::NewStub(OpenChannel({"127.0.0.1:" + std::to_string(port)}))->Attend(&context);
  std::vector<double> served_us;
  std::vector<double> parts_us;
  std::vector<double> ratios;  // Packet by packet, since one that makes a keyframe takes several times as long.
  for (auto _ : state) {
    const auto remote = Connect(TheClip().setup, {server->address()}).value();
    const auto local = Monitor::Create(TheClip().setup, {BackendKind::kAuto, 1}).value();
    for (const Packet& packet : TheClip().packets) {
      v1::AttendRequest request;
      v1::AttendResponse response;
      wire::Encode(packet, request.mutable_packet());
      Clock::time_point start = Clock::now();
      benchmark::DoNotOptimize(remote->Attend(packet).value());
      served_us.push_back(MicrosecondsSince(start));
      start = Clock::now();
      benchmark::DoNotOptimize(echo_stream->Write(request) && echo_stream->Read(&response));
      benchmark::DoNotOptimize(local->Attend(packet).value());
      parts_us.push_back(MicrosecondsSince(start));
      ratios.push_back(served_us.back() / parts_us.back());
    }
  }
  echo_stream->WritesDone();
  echo_stream->Finish();
  state.counters.insert({{"served_us", Median(served_us)},
                         {"parts_us", Median(parts_us)},
                         {"ratio", Median(ratios)},
                         {"served_p99_us", Quantile(served_us, 0.99)},
                         {"parts_p99_us", Quantile(parts_us, 0.99)}});
}

// Vehicles at 10 Hz for ten seconds, with their frames spread evenly over the period. Latency counts from when a frame
// was due, so a backlog shows.
void Fleet(benchmark::State& state) {
  constexpr auto kPeriod = std::chrono::microseconds(100'000);
  const auto vehicles = static_cast<int>(state.range(0));
  const std::vector<Packet>& packets = TheClip().packets;
  const auto server = StartServer();
  std::vector<double> latencies_us(vehicles * packets.size());
  for (auto _ : state) {
    const Clock::time_point start = Clock::now() + 3 * kPeriod;
    std::vector<std::jthread> threads;
    threads.reserve(vehicles);
    for (int n = 0; n < vehicles; ++n) {
      threads.emplace_back([&, n] {
        const auto client = Connect(TheClip().setup, {server->address()}).value();
        for (std::size_t k = 0; k < packets.size(); ++k) {
          const Clock::time_point due = start + n * kPeriod / vehicles + static_cast<int>(k) * kPeriod;
          std::this_thread::sleep_until(due);
          benchmark::DoNotOptimize(client->Attend(packets[k]).value());
          latencies_us[n * packets.size() + k] = MicrosecondsSince(due);
        }
      });
    }
  }
  state.counters["p99_us"] = Quantile(latencies_us, 0.99);
}

BENCHMARK(RoundTrip)->Name("round_trip/auto")->Iterations(3);
BENCHMARK(Fleet)->Name("fleet/auto")->DenseRange(4, 96, 2)->Iterations(1);

}  // namespace
}  // namespace ila::bench
