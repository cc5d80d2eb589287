#include <cstdio>

#include "host/simulation/scenarios.h"
#include "service/cli/run_drive.h"

namespace ila::cli {

void Demo(const Shared& shared, const DemoFlags& flags) {
  constexpr double kTruthRateHz = 10;
  const std::unique_ptr<Server> server = Take(Server::Start({.listen = "127.0.0.1:0", .compute = shared.compute}));
  std::printf(
      "Simulating a minute's walk through an alley, with reflected GPS signals and moving objects in view.\n"
      "It goes through a gRPC server at %s, on %s.\n\n",
      server->address().c_str(), server->backend_name().c_str());
  std::fflush(stdout);
  const Scenario scenario = AlleyWalk(flags.seed);
  RunDrive(shared, {Simulate(scenario), SampleTruth(scenario.path, kTruthRateHz), server->address(), flags.out});
}

}  // namespace ila::cli
