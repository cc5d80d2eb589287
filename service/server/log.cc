#include "service/server/log.h"

#include <grpc/support/log.h>
#include <spdlog/sinks/base_sink.h>
#include <spdlog/spdlog.h>

#include <cstdio>
#include <mutex>
#include <nlohmann/json.hpp>

#include "absl/time/clock.h"

namespace ila {
namespace {

void Log(const char* level, const char* event, LogFields fields) {
  nlohmann::ordered_json line = {{"time", absl::FormatTime("%Y-%m-%dT%H:%M:%E3SZ", absl::Now(), absl::UTCTimeZone())},
                                 {"level", level},
                                 {"event", event}};
  for (const auto& field : fields) std::visit([&](const auto& value) { line[field.first] = value; }, field.second);
  std::fputs((line.dump(-1, ' ', true, nlohmann::json::error_handler_t::replace) + "\n").c_str(), stderr);
}

class JsonSink final : public spdlog::sinks::base_sink<std::mutex> {
  void sink_it_(const spdlog::details::log_msg& message) override {
    Log(message.level < spdlog::level::warn ? "info" : "warning", "message",
        {{"text", std::string(message.payload.data(), message.payload.size())}});
  }
  void flush_() override {}
};

}  // namespace

void LogInfo(const char* event, LogFields fields) { Log("info", event, fields); }
void LogWarning(const char* event, LogFields fields) { Log("warning", event, fields); }

void UseJsonForAllLogs() {
  spdlog::set_default_logger(std::make_shared<spdlog::logger>("json", std::make_shared<JsonSink>()));
  gpr_set_log_function([](gpr_log_func_args* entry) { LogWarning("grpc", {{"text", entry->message}}); });
}

}  // namespace ila
