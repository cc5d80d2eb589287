// The `ila` program, as its users run it.
#include <gmock/gmock.h>

#include <chrono>
#include <csignal>
#include <nlohmann/json.hpp>
#include <thread>

#include "tests/support/heap.h"
#include "tests/support/process.h"

namespace ila::testing {
namespace {

using Words = std::vector<std::string>;
using ::testing::AllOf;
using ::testing::HasSubstr;
using ::testing::StartsWith;

Words operator+(Words a, const Words& b) {
  a.insert(a.end(), b.begin(), b.end());
  return a;
}

class Program : public ::testing::Test {
 protected:
  void SetUp() override { ASSERT_EQ(Execute({"ila", "simulate", "--out", scratch_ / ""}).exit_code, 0); }

  // Returns epochs.csv.
  std::string Replay(const Words& flags) {
    last_ = Execute(Words{"ila", "replay", "--out", scratch_ / "out"} + flags);
    EXPECT_EQ(last_.exit_code, 0) << last_.err;
    return ReadFile(scratch_ / "out/epochs.csv");
  }
  nlohmann::json Json(const std::string& name) { return nlohmann::json::parse(ReadFile(scratch_ / ("out/" + name))); }

  const Scratch scratch_;
  const Words drive_ = {"--gnss", scratch_ / "gnss.txt", "--odometry", scratch_ / "odometry.txt"};
  const Words truth_ = {"--truth", scratch_ / "truth.csv"};
  const Words serve_ = {ProgramPath(), "serve", "--listen", "127.0.0.1:0"};
  Finished last_;
};

TEST_F(Program, AServerTruthAndLaterInputChangeNoRow) {
  const std::string rows = Replay(drive_);
  EXPECT_THAT(rows, StartsWith("time_s,lat_deg,lon_deg,height_m,hpl_m,available,paper_bound_m,gnss_seen,gnss_used,"
                               "vision_seen,vision_used,"));
  EXPECT_EQ(Split(rows, '\n').size(), 302);
  EXPECT_EQ(Replay(drive_ + truth_), rows);
  const Process server(serve_);
  EXPECT_EQ(Replay(drive_ + Words{"--server", server.AwaitWordAfter("listening on ")}), rows);
  for (const char* name : {"gnss.txt", "odometry.txt"}) {
    const std::string text = ReadFile(scratch_ / name);
    scratch_.Write(name, text.substr(0, text.rfind('\n', text.find(name[0] == 'g' ? " 30.200 " : " 30.020 ")) + 1));
  }
  const std::string cut = Replay(drive_);
  EXPECT_EQ(Split(cut, '\n').size(), 152);
  EXPECT_THAT(rows, StartsWith(cut));
}

TEST_F(Program, AKittiReplayIsTheSameThroughAServerAndTakesLittleMemory) {
  ILA_NEEDS_DATA();
  const Words kitti = {"--camera", DataPath("kitti-09"),          "--odometry", DataPath("kitti-09/odometry.txt"),
                       "--gnss",   DataPath("kitti-09/paper.txt")};
  const std::string rows = Replay(kitti);
  if (!Sanitized()) {
    EXPECT_LT(last_.peak_memory_kb, 300'000);
  }
  const Process server(serve_);
  EXPECT_EQ(Replay(kitti + Words{"--server", server.AwaitWordAfter("listening on "), "--truth",
                                 DataPath("kitti-09/truth.csv")}),
            rows);
}

TEST_F(Program, WritesTheTrackForOtherPrograms) {
  Replay(drive_ + truth_ + Words{"--config", scratch_ / "config.yaml"});
  EXPECT_EQ(Json("summary.json")["over_bound"], 0);
  const nlohmann::json line = Json("track.geojson")["features"][0]["geometry"]["coordinates"];
  EXPECT_EQ(line.size(), 301);
  EXPECT_NEAR(line[0][0], 11.567, 1e-3);
  EXPECT_THAT(ReadFile(scratch_ / "out/satellites.csv"), HasSubstr("\n15.000,G07,0,faulty,"));
  if (!IsInstalled("pos2kml")) GTEST_SKIP() << "needs RTKLIB's pos2kml";
  ASSERT_EQ(Execute({"pos2kml", scratch_ / "out/track.pos"}).exit_code, 0);
  EXPECT_THAT(
      ReadFile(scratch_ / "out/track.kml"),
      HasSubstr(Split(Split(Replay(drive_ + Words{"--config", scratch_ / "config.yaml"}), '\n').back(), ',')[1].substr(
          0, 9)));
}

TEST_F(Program, ComparesTheFivePolicies) {
  const std::string rows = Replay(drive_ + truth_);
  EXPECT_EQ(Replay(drive_ + truth_ + Words{"--compare", "--random-runs", "3"}), rows);
  const nlohmann::json policies = Json("policies.json");
  EXPECT_EQ(policies["ila"], Json("summary.json"));
  for (const char* name : {"paper", "gnss-only", "all", "random, median of 3", "random, best of 3"}) {
    EXPECT_THAT(last_.out, HasSubstr(std::string("\n") + name + " "));
    EXPECT_EQ(policies[name]["epochs"], 301);
  }
  EXPECT_LT(policies["random, best of 3"]["mean_error_m"], policies["random, median of 3"]["mean_error_m"]);
}

TEST_F(Program, SimulatesAlongAKnownPathAndCalibratesFromIt) {
  const std::string scenario = scratch_.Write("open.yaml",
                                              "alleys_s: []\nbias_m: 2\nspeed_error: 0.03\nsatellites_deg: [[0, 80], "
                                              "[0, 30], [90, 40], [180, 30], [270, 40], [45, 20]]\n");
  std::filesystem::rename(scratch_ / "truth.csv", scratch_ / "path.csv");
  ASSERT_EQ(
      Execute({"ila", "simulate", "--path", scratch_ / "path.csv", "--scenario", scenario, "--out", scratch_ / ""})
          .exit_code,
      0);
  const Words calibrate = {"ila",      "calibrate",
                           "--config", scratch_.Write("own.yaml", "alert_limit_m: 20\nrange_half_width_m: 99\n"),
                           "--out",    scratch_ / "found.yaml"};
  EXPECT_THAT(Execute(calibrate + drive_).err, HasSubstr("needs --truth"));
  EXPECT_THAT(Execute(calibrate + drive_ + truth_).out,
              AllOf(HasSubstr("speed_scale_half_width: 0.04"), HasSubstr("alert_limit_m: 20")));
  EXPECT_THAT(Replay(drive_ + truth_ + Words{"--config", scratch_ / "found.yaml"}), HasSubstr(",6,6,0,0,"));
  EXPECT_EQ(Json("summary.json")["over_bound"], 0);
  // Six satellites need about twenty seconds to check a cold start at walking pace. After that it is available.
  const std::vector<std::string> rows = Split(ReadFile(scratch_ / "out/epochs.csv"), '\n');
  ASSERT_GT(rows.size(), 300);
  for (int row = 125; row <= 300; ++row) EXPECT_EQ(Split(rows[row], ',').at(5), "1") << row;
}

TEST_F(Program, SimulatesUnderABroadcastSky) {
  ILA_NEEDS_DATA();
  const Words truth = {"--truth", DataPath("hong-kong-2019/truth.csv")};
  ASSERT_EQ(Execute(Words{"ila", "simulate", "--nav", DataPath("hong-kong-2019/hksc1180.19n"), "--out", scratch_ / ""} +
                    truth)
                .exit_code,
            0);
  Replay(drive_ + truth + Words{"--config", scratch_ / "config.yaml"});
  EXPECT_LT(Json("summary.json")["mean_error_m"], 5);
  EXPECT_EQ(Json("summary.json")["over_bound"], 0);
}

TEST_F(Program, BadInputEndsWithItsCauseAndANonZeroExit) {
  const auto error = [&](const Words& flags) {
    const Finished run = Execute(Words{"ila", "replay", "--out", scratch_ / "out"} + flags);
    EXPECT_NE(run.exit_code, 0);
    return run.err;
  };
  EXPECT_THAT(error({}), HasSubstr("needs --gnss, --camera or both"));
  EXPECT_THAT(error({"--gnss", scratch_ / "config.yaml"}),
              HasSubstr("config.yaml: is neither RINEX observations nor smartLoc"));
  EXPECT_THAT(error(drive_ + Words{"--start", "1,2,3"}), HasSubstr("--start is '1,2,3'"));
  EXPECT_THAT(error({"--camera", scratch_ / ""}), HasSubstr("is not a camera folder"));
  EXPECT_THAT(error({"--gnss", "two\nlines"}), HasSubstr("two\\x0alines"));
}

TEST_F(Program, ARecordingReproducesItsRepliesAndTheLogIsJson) {
  Process server(serve_ + Words{"--record", scratch_ / "kept", "--config", scratch_ / "config.yaml"});
  const std::string rows =
      Replay(drive_ + Words{"--policy", "paper", "--server", server.AwaitWordAfter("listening on ")});
  server.Signal(SIGTERM);
  const Finished served = server.Wait();
  EXPECT_EQ(served.exit_code, 0);
  Words events;
  for (const std::string& line : Split(served.err, '\n')) events.push_back(nlohmann::json::parse(line)["event"]);
  EXPECT_EQ(events, (Words{"started", "stream_opened", "stream_closed", "draining", "stopped"}));

  const std::string path = std::filesystem::directory_iterator(scratch_ / "kept")->path();
  EXPECT_EQ(Replay({"--recording", path}), rows);
  EXPECT_THAT(last_.out, HasSubstr("301 of 301 reproduced"));
  Replay({"--recording", path, "--policy", "all"});
  EXPECT_THAT(last_.out, HasSubstr(" 0 of 301 reproduced"));
}

// A limit on the size of files fails writes as a full disk does.
TEST_F(Program, AFullDiskStopsTheRecordingAndNotTheService) {
  Process server(Words{"prlimit", "--fsize=100000"} + serve_ + Words{"--record", scratch_ / "kept"});
  const std::string rows = Replay(drive_ + Words{"--server", server.AwaitWordAfter("listening on ")});
  EXPECT_EQ(rows, Replay(drive_));
  server.Signal(SIGTERM);
  EXPECT_THAT(server.Wait().err, HasSubstr(R"("level":"warning","event":"recording_stopped")"));
  EXPECT_THAT(rows,
              StartsWith(Replay({"--recording", std::filesystem::directory_iterator(scratch_ / "kept")->path()})));
  EXPECT_THAT(last_.err, HasSubstr("is cut short"));
}

class FailOver : public Program {
 protected:
  // Kills the replica that is serving once it has recorded a few dozen epochs. Returns the summary.
  nlohmann::json ReplayWhileKilling(const Words& drive) {
    const Process first(serve_ + Words{"--record", scratch_ / "first"});
    const Process second(serve_ + Words{"--record", scratch_ / "second"});
    const std::string configuration =
        "defaults\n mode tcp\n timeout connect 1s\n timeout client 1h\n timeout server 1h\n retries 3\n option "
        "redispatch 1\n"
        "listen ila\n bind ipv4@127.0.0.1:" +
        std::to_string(port_) + "\n balance roundrobin\n server first " + first.AwaitWordAfter("listening on ") +
        " check inter 200ms\n server second " + second.AwaitWordAfter("listening on ") + " check inter 200ms\n";
    const Process proxy({"haproxy", "-db", "-f", scratch_.Write("haproxy.cfg", configuration)});
    Process replay(Words{"ila", "replay", "--server", "127.0.0.1:" + std::to_string(port_), "--out", scratch_ / "out"} +
                   drive);
    const auto recorded = [&](const char* name) {
      const std::filesystem::directory_iterator file(scratch_ / name);
      return file == end(file) ? 0 : file->file_size();
    };
    for (int tries = 0; tries < 60'000 && recorded("first") + recorded("second") < 60'000; ++tries)
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    const bool first_serves = recorded("first") > 0;
    (first_serves ? first : second).Signal(SIGKILL);
    const Finished replayed = replay.Wait();
    EXPECT_EQ(replayed.exit_code, 0) << replayed.err;
    EXPECT_GT(recorded(first_serves ? "second" : "first"), 60'000);
    return Json("summary.json");
  }

  const int port_ = FreeLoopbackPort();
};

TEST_F(FailOver, KillingAReplicaDuringBerlinLosesNoEpoch) {
  ILA_NEEDS_DATA();
  if (!IsInstalled("haproxy")) GTEST_SKIP() << "needs haproxy";
  const std::string input = DataPath("berlin/Berlin_Potsdamer_Platz_Input.txt");
  const nlohmann::json summary =
      ReplayWhileKilling({"--gnss", input, "--odometry", input, "--truth", DataPath("berlin/truth.csv")});
  EXPECT_EQ(summary["positions"], 1372);
  EXPECT_EQ(summary["over_bound"], 0);
  EXPECT_LT(summary["mean_error_m"], 7);
}

TEST_F(FailOver, KillingAReplicaDuringASimulatedDriveLosesNoEpoch) {
  if (!IsInstalled("haproxy")) GTEST_SKIP() << "needs haproxy";
  ASSERT_EQ(Execute({"ila", "simulate", "--scenario", scratch_.Write("fast.yaml", "gnss_rate_hz: 50\n"), "--out",
                     scratch_ / ""})
                .exit_code,
            0);
  const nlohmann::json summary = ReplayWhileKilling(drive_ + truth_);
  EXPECT_EQ(summary["positions"], 3001);
  EXPECT_EQ(summary["over_bound"], 0);
}

}  // namespace
}  // namespace ila::testing
