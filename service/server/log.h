// The server's log: one JSON object a line, on standard error.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>
#include <variant>

namespace ila {

using LogFields = std::initializer_list<std::pair<const char*, std::variant<std::int64_t, std::string>>>;

void LogInfo(const char* event, LogFields fields = {});
void LogWarning(const char* event, LogFields fields = {});

// Makes all other messages of this process JSON lines too, gRPC's among them.
void UseJsonForAllLogs();

}  // namespace ila
