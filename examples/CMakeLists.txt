# With ila installed:   cmake -S examples -B example-build
# From its repository:  cmake -S examples -B example-build -DILA_GIT_URL=<url>
cmake_minimum_required(VERSION 3.25)
project(ila_example LANGUAGES CXX)

if(ILA_GIT_URL)
  include(FetchContent)
  FetchContent_Declare(ila GIT_REPOSITORY ${ILA_GIT_URL} GIT_TAG main)
  FetchContent_MakeAvailable(ila)
elseif(NOT TARGET ila::client)
  find_package(ila 0.1 REQUIRED)
endif()

add_executable(own_estimator own_estimator.cc)
target_link_libraries(own_estimator PRIVATE ila::client)
