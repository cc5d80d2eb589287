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
add_executable(outside_pixels outside_pixels.cc)
target_link_libraries(outside_pixels PRIVATE ila_tools spdlog::spdlog)
ila_compile_settings(outside_pixels)
target_compile_definitions(outside_pixels PRIVATE ILA_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
ila_use_common_headers(ila_bench outside_pixels score_drives)
