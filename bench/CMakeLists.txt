find_package(benchmark REQUIRED CONFIG)

add_executable(ila_bench attention_bench.cc bare_pass.cc service_bench.cc workloads.cc)
target_link_libraries(ila_bench PRIVATE ila_server ila_proto ila_tools benchmark::benchmark_main hwy::hwy
  nlohmann_json::nlohmann_json spdlog::spdlog)
ila_compile_settings(ila_bench)
target_compile_definitions(ila_bench PRIVATE ILA_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
set_source_files_properties(bare_pass.cc PROPERTIES COMPILE_OPTIONS -O3)

add_executable(score_drives score_drives.cc)
target_link_libraries(score_drives PRIVATE ila_tools nlohmann_json::nlohmann_json spdlog::spdlog TBB::tbb)
ila_compile_settings(score_drives)
ila_use_common_headers(ila_bench score_drives)
