# Three components, each with its own .deb: ila, ila-dev and ila-cuda.
include(CMakePackageConfigHelpers)

install(TARGETS ila DESTINATION bin COMPONENT runtime)
install(FILES packaging/ila.service DESTINATION lib/systemd/system COMPONENT runtime)
install(FILES README.md DESTINATION share/doc/ila COMPONENT runtime)
install(DIRECTORY docs DESTINATION share/doc/ila COMPONENT runtime)
install(DIRECTORY proto/ila DESTINATION share/ila/proto COMPONENT runtime)

install(TARGETS ila_core ila_client ila_kernels ila_proto EXPORT ilaTargets DESTINATION lib COMPONENT dev)
install(DIRECTORY include/ila DESTINATION include COMPONENT dev)
install(EXPORT ilaTargets NAMESPACE ila:: DESTINATION lib/cmake/ila COMPONENT dev)
write_basic_package_version_file(ilaConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/ilaConfig.cmake cmake/LibraryDependencies.cmake ${PROJECT_BINARY_DIR}/ilaConfigVersion.cmake
  DESTINATION lib/cmake/ila COMPONENT dev)

if(TARGET ila_cuda)
  install(TARGETS ila_cuda DESTINATION lib COMPONENT cuda)
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The ila developers")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_RUNTIME_PACKAGE_NAME ila)
set(CPACK_DEBIAN_RUNTIME_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_DEV_PACKAGE_DEPENDS "libabsl-dev, libeigen3-dev, libgeographiclib-dev, libgrpc++-dev, libhwy-dev, \
libprotobuf-dev, libspdlog-dev, libtbb-dev, pkg-config, protobuf-compiler-grpc, zlib1g-dev")
# cuBLAS and cuSOLVER come from NVIDIA, under names that change with their version.
set(CPACK_DEBIAN_CUDA_PACKAGE_DEPENDS "ila (= ${PROJECT_VERSION})")
include(CPack)
