ila_library(client
  SOURCES client/channel.cc client/client.cc wire/geometry.cc wire/request.cc wire/response.cc wire/scan.cc
  PUBLIC ila_core
  PRIVATE ila_proto)
ila_use_common_headers(ila_client)
ila_compile_by_folder(ila_client)

if(NOT ILA_PROGRAM)
  return()
endif()

ila_library(server
  SOURCES recording/recording.cc server/log.cc server/metrics.cc server/monitor_service.cc server/server.cc
    server/session.cc
  PUBLIC ila_client
  PRIVATE absl::time gRPC::grpc++_reflection ila_proto nlohmann_json::nlohmann_json PkgConfig::Prometheus spdlog::spdlog
    ZLIB::ZLIB)

add_executable(ila cli/bench.cc cli/calibrate.cc cli/demo.cc cli/doctor.cc cli/inputs.cc cli/main.cc cli/replay.cc
  cli/run_drive.cc cli/serve.cc cli/simulate.cc)
target_link_libraries(ila PRIVATE ila_server ila_tools CLI11::CLI11 spdlog::spdlog)
ila_compile_settings(ila)
ila_use_common_headers(ila_server ila)
ila_compile_by_folder(ila_server ila)
# Parsing flags takes no time, and optimising CLI11 takes much. GCC would take its level from the precompiled header.
set_source_files_properties(cli/main.cc PROPERTIES COMPILE_OPTIONS -Og SKIP_PRECOMPILE_HEADERS ON)
set_target_properties(ila PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
