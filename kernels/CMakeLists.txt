ila_library(kernels
  SOURCES
    cpu/chunks.cc cpu/cpu_backend.cc cpu/landmark_group.cc cpu/simd_steps.cc
    reference/photometric.cc reference/reference_backend.cc reference/selection.cc
  PUBLIC absl::status absl::statusor absl::function_ref
  PRIVATE Eigen3::Eigen hwy::hwy TBB::tbb)
# The reference too, so that the benchmark's comparison is fair.
target_compile_options(ila_kernels PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O3> -fno-math-errno)
