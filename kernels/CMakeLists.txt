ila_library(kernels
  SOURCES
    choice/auto_backend.cc choice/built_in_epoch.cc choice/cuda_loader.cc
    cpu/chunks.cc cpu/cpu_backend.cc cpu/landmark_group.cc cpu/simd_steps.cc
    reference/photometric.cc reference/reference_backend.cc reference/selection.cc
  PUBLIC absl::status absl::statusor absl::function_ref
  PRIVATE Eigen3::Eigen hwy::hwy TBB::tbb ${CMAKE_DL_LIBS})
# The reference too, so that the benchmark's comparison is fair.
target_compile_options(ila_kernels PRIVATE ${ILA_FULL_SPEED} -fno-math-errno)

# The tests compile the same files for the CPU.
set(ILA_CUDA_SOURCES cuda_backend.cu normal_equations.cu ordering.cu pixels.cu selector.cu)
set(ILA_CUDA_SOURCES ${ILA_CUDA_SOURCES} PARENT_SCOPE)
if(ILA_CUDA)
  include(CheckLanguage)
  check_language(CUDA)
endif()
if(ILA_CUDA AND CMAKE_CUDA_COMPILER)
  add_subdirectory(cuda)
else()
  message(STATUS "ila: the CUDA plug-in is not built")
endif()
