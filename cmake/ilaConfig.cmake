# find_package(ila) gives ila::core, the monitor in-process, and ila::client.
include(${CMAKE_CURRENT_LIST_DIR}/LibraryDependencies.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/ilaTargets.cmake)
