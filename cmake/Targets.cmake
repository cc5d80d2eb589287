set(ILA_FULL_SPEED $<$<CONFIG:Release,RelWithDebInfo>:-O3>)

# The settings that all of the project's own code is compiled with.
function(ila_compile_settings target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR})
  target_compile_options(${target} PRIVATE
    $<$<COMPILE_LANGUAGE:CXX>:-Wall -Wextra -Wno-missing-field-initializers>
    $<$<AND:$<COMPILE_LANGUAGE:CXX>,$<BOOL:${ILA_WARNINGS_AS_ERRORS}>>:-Werror>)
  target_compile_definitions(${target} PRIVATE ILA_VERSION="${PROJECT_VERSION}")
  set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF POSITION_INDEPENDENT_CODE ON)
endfunction()

# ila_library(name SOURCES ... PUBLIC ... PRIVATE ...) makes the static library ila_<name>.
function(ila_library name)
  cmake_parse_arguments(ARG "" "" "SOURCES;PUBLIC;PRIVATE" ${ARGN})
  add_library(ila_${name} STATIC ${ARG_SOURCES})
  target_link_libraries(ila_${name} PUBLIC ${ARG_PUBLIC} PRIVATE ${ARG_PRIVATE})
  add_library(ila::${name} ALIAS ila_${name})
  set_target_properties(ila_${name} PROPERTIES EXPORT_NAME ${name})
  ila_compile_settings(ila_${name})
endfunction()
