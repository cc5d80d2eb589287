enable_language(CUDA)
# CMake 3.25.1 does not know these yet.
set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)
set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)
find_package(CUDAToolkit 12 REQUIRED)

add_library(ila_cuda MODULE ${ILA_CUDA_SOURCES})
target_link_libraries(ila_cuda PRIVATE CUDA::cublas CUDA::cusolver absl::status absl::statusor)
ila_compile_settings(ila_cuda)
set_target_properties(ila_cuda PROPERTIES CUDA_STANDARD 20 CUDA_ARCHITECTURES "${ILA_CUDA_ARCHITECTURES}"
  CUDA_VISIBILITY_PRESET hidden LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib INSTALL_RPATH_USE_LINK_PATH ON)
# A host function that is called on the device can compile, silently, to nothing. That is an error here.
target_compile_options(ila_cuda PRIVATE --expt-relaxed-constexpr "SHELL:-Werror cross-execution-space-call"
  "$<$<BOOL:${ILA_WARNINGS_AS_ERRORS}>:SHELL:-Werror all-warnings>")
# So is a spill, but for the file with Thrust's own kernels, of which one spills 8 bytes from sm_100 on.
list(REMOVE_ITEM ILA_CUDA_SOURCES ordering.cu)
set_source_files_properties(${ILA_CUDA_SOURCES} PROPERTIES COMPILE_OPTIONS -Xptxas=--warn-on-spills)
