# The monitor. It never uses the tools below.
ila_library(core
  SOURCES
    attention/consistency.cc attention/feature_attention.cc attention/range_attention.cc attention/robust_fit.cc
    attention/scoring.cc attention/selection.cc
    estimation/error_filter.cc estimation/estimator.cc estimation/prediction.cc estimation/range_update.cc
    estimation/vision_update.cc
    geometry/frames.cc
    gnss/cold_fix.cc gnss/ranging.cc
    monitor/backends.cc monitor/monitor.cc monitor/option_table.cc monitor/pixel_verdicts.cc monitor/range_stage.cc
    monitor/validation.cc
    sets/carried_set.cc sets/matrices.cc sets/pzonotope.cc sets/sparse_map.cc
    vision/alignment.cc vision/depth.cc vision/front_end.cc vision/grey_image.cc vision/key_pixels.cc
    vision/patch_matching.cc
  PUBLIC Eigen3::Eigen absl::status absl::statusor
  PRIVATE ila_kernels absl::strings absl::str_format PkgConfig::GeographicLib)
target_include_directories(ila_core PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
# Eigen's alignment follows -march. Fixing it lets programs built with other flags share our structs.
target_compile_definitions(ila_core PUBLIC EIGEN_MAX_ALIGN_BYTES=16)
set_source_files_properties(vision/grey_image.cc vision/key_pixels.cc vision/patch_matching.cc
  PROPERTIES COMPILE_OPTIONS $<$<NOT:$<CONFIG:Debug>>:-O3>)

# What feeds the monitor and writes its results.
ila_library(tools
  SOURCES
    datasets/camera_folder.cc datasets/config_file.cc datasets/csv_table.cc datasets/drive.cc datasets/image_file.cc
    datasets/input_error.cc datasets/odometry.cc datasets/record_file.cc datasets/smartloc.cc datasets/text_file.cc
    datasets/truth.cc datasets/yaml_file.cc
    report/epoch_row.cc report/output_file.cc report/summary.cc
    simulation/attention_workload.cc simulation/gnss_simulator.cc simulation/path.cc simulation/scenarios.cc simulation/street.cc simulation/texture.cc
  PUBLIC ila_core ila_kernels absl::strings absl::str_format
  PRIVATE absl::cleanup nlohmann_json::nlohmann_json PNG::PNG spdlog::spdlog yaml-cpp ZLIB::ZLIB)
