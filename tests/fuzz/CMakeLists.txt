# Each NAME_fuzzer.cc is a libFuzzer target, which scripts/fuzz builds and runs.
file(GLOB sources CONFIGURE_DEPENDS *_fuzzer.cc)
set(parsers linkcast_event linkcast_decode linkcast_files linkcast_store)

if(NOT (CMAKE_CXX_COMPILER_ID STREQUAL Clang AND LINKCAST_SANITIZE MATCHES address))
  # Never built: it gives clang-tidy the sources' compile commands.
  add_library(fuzz_sources OBJECT EXCLUDE_FROM_ALL ${sources})
  set_target_properties(fuzz_sources PROPERTIES UNITY_BUILD OFF)
  target_compile_options(fuzz_sources PRIVATE ${LINKCAST_WARNINGS})
  target_link_libraries(fuzz_sources PRIVATE ${parsers} linkcast_support)
  return()
endif()

# Only the layers that parse are instrumented, so the other layers' tests keep their speed.
foreach(library IN LISTS parsers)
  target_compile_options(${library} PRIVATE -fsanitize=fuzzer-no-link)
endforeach()

add_custom_target(fuzzers)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  add_executable(${name} ${source})
  target_compile_options(${name} PRIVATE ${LINKCAST_WARNINGS} -fsanitize=fuzzer)
  target_link_options(${name} PRIVATE -fsanitize=fuzzer)
  target_link_libraries(${name} PRIVATE ${parsers} linkcast_support)
  add_dependencies(fuzzers ${name})
endforeach()
