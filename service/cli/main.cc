// The `ila` program's command line.
#include <malloc.h>
#include <spdlog/sinks/stdout_color_sinks.h>
#include <spdlog/spdlog.h>

#include <CLI/CLI.hpp>
#include <cstdio>
#include <map>

#include "host/datasets/input_error.h"
#include "host/monitor/option_table.h"
#include "service/cli/commands.h"

namespace ila::cli {
namespace {

struct SharedFlags {
  std::string config;
  std::string backend = "auto";
  std::string policy;
  int threads = 0;
};

const std::map<std::string, BackendKind>& Backends() {
  static const std::map<std::string, BackendKind> kBackends = {{"auto", BackendKind::kAuto},
                                                               {"cuda", BackendKind::kCuda},
                                                               {"cpu", BackendKind::kCpu},
                                                               {"reference", BackendKind::kReference}};
  return kBackends;
}

void AddSharedFlags(CLI::App& app, SharedFlags& flags) {
  std::vector<std::string> policies;
  policies.reserve(kPolicyNames.size());
  for (const auto& [name, policy] : kPolicyNames) policies.emplace_back(name);
  app.add_option("--config", flags.config, "Error bounds and parameters, in YAML")->type_name("FILE");
  app.add_option("--backend", flags.backend, "Where the per-landmark work runs")
      ->transform(CLI::IsMember(Backends(), CLI::ignore_case))
      ->capture_default_str();
  app.add_option("--policy", flags.policy, "How landmarks are chosen; ila by default")
      ->transform(CLI::IsMember(policies, CLI::ignore_case));
  app.add_option("--threads", flags.threads, "The most threads for one large epoch; 0 for all cores")
      ->check(CLI::Range(0, 1024));
}

Shared Resolve(const SharedFlags& flags) {
  Shared shared{flags.config.empty() ? Config() : ReadConfig(flags.config),
                {Backends().at(flags.backend), flags.threads}};
  for (const auto& [name, policy] : kPolicyNames) {
    if (name == flags.policy) shared.config.options.policy = policy;
  }
  return shared;
}

// Makes each command parse the shared flags and its own, and then run.
class Commands {
 public:
  explicit Commands(CLI::App& app) : app_(app) {}

  template <typename Flags, typename Run>
  std::pair<CLI::App&, Flags&> Add(const std::string& name, const std::string& description, Run run) {
    auto flags = std::make_shared<Flags>();
    CLI::App& command = *app_.add_subcommand(name, description);
    AddSharedFlags(command, shared_);
    command.callback([this, flags, run] { run(Resolve(shared_), *flags); });
    return {command, *flags};
  }

 private:
  CLI::App& app_;
  SharedFlags shared_;
};

void AddServe(Commands& commands) {
  auto [command, flags] = commands.Add<ServerOptions>("serve", "Serve vehicles over gRPC", Serve);
  command.add_option("--listen", flags.listen, "The address to listen on")
      ->type_name("HOST:PORT")
      ->capture_default_str();
  command.add_flag("--insecure", flags.insecure, "Allow an address that is not local");
}

void AddDemo(Commands& commands) {
  auto [command, flags] =
      commands.Add<DemoFlags>("demo", "Simulate a street, and monitor it through a local server", Demo);
  command.add_option("--seed", flags.seed, "Chooses the street and the noise")->capture_default_str();
  command.add_option("--out", flags.out, "The folder for the results")->type_name("DIR")->capture_default_str();
}

void AddReplay(Commands& commands) {
  auto [command, flags] = commands.Add<ReplayFlags>("replay", "Monitor a recorded drive", Replay);
  command.add_option("--gnss", flags.gnss, "Ranges: smartLoc text")->type_name("FILE");
  command.add_option("--odometry", flags.odometry, "Speeds and turn rates: smartLoc text")->type_name("FILE");
  command.add_option("--camera", flags.camera, "Frames: a KITTI odometry folder")->type_name("DIR");
  command.add_option("--truth", flags.truth, "True positions, only to score with: CSV or smartLoc text")
      ->type_name("FILE");
  command
      .add_option("--start", flags.start,
                  "The surveyed, level pose at the first record: degrees, metres, degrees from north")
      ->type_name("LAT,LON,HEIGHT,HEADING");
  command.add_option("--server", flags.server, "Use this server, and not a monitor in this process")
      ->type_name("HOST:PORT");
  command.add_option("--out", flags.out, "The folder for the results")->type_name("DIR")->required();
}

void AddBench(Commands& commands) {
  auto [command, flags] = commands.Add<BenchFlags>("bench", "Time one attention step on rendered frames", Bench);
  command.add_option("--landmarks", flags.landmarks, "Key pixels, beside 8 satellites")
      ->check(CLI::Range(0, kMaxKeyPixels))
      ->capture_default_str();
  command.add_flag("--json", flags.json, "Print JSON");
}

int Run(int argc, char** argv) {
  CLI::App app("ila: which satellites and pixels to trust, where the vehicle is, and how far off that can be", "ila");
  app.set_version_flag("--version", ILA_VERSION);
  app.require_subcommand(1);
  Commands commands(app);
  AddServe(commands);
  AddDemo(commands);
  AddReplay(commands);
  AddBench(commands);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error);
  }
  return 0;
}

}  // namespace
}  // namespace ila::cli

int main(int argc, char** argv) {
  // Otherwise each frame's buffer is mapped and unmapped, which costs more than sending it.
  mallopt(M_MMAP_THRESHOLD, 16 << 20);
  mallopt(M_TRIM_THRESHOLD, 256 << 20);
  try {
    spdlog::set_default_logger(spdlog::stderr_color_mt("ila"));
    spdlog::set_pattern("ila: %^%l%$: %v");
    return ila::cli::Run(argc, argv);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "ila: error: %s\n", ila::Printable(error.what()).c_str());
    return 1;
  }
}
