cmake_minimum_required(VERSION 3.25)
project(ila VERSION 0.1.0 DESCRIPTION "GNSS-vision integrity monitor" LANGUAGES C CXX)

option(ILA_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(ILA_WARNINGS_AS_ERRORS "Treat compiler warnings as errors" OFF)

include(cmake/Dependencies.cmake)
include(cmake/Targets.cmake)

add_subdirectory(kernels)
add_subdirectory(host)
add_subdirectory(proto)
add_subdirectory(service)
