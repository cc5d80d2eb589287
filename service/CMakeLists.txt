ila_library(client
  SOURCES client/client.cc wire/geometry.cc wire/request.cc wire/response.cc
  PUBLIC ila_core
  PRIVATE ila_proto)

ila_library(server
  SOURCES server/server.cc
  PUBLIC ila_client
  PRIVATE ila_proto)

add_executable(ila cli/bench.cc cli/demo.cc cli/main.cc cli/replay.cc cli/run_drive.cc cli/serve.cc)
target_link_libraries(ila PRIVATE ila_server ila_tools CLI11::CLI11 spdlog::spdlog)
ila_compile_settings(ila)
set_target_properties(ila PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set_source_files_properties(cli/main.cc server/server.cc PROPERTIES COMPILE_DEFINITIONS ILA_VERSION="${PROJECT_VERSION}")
