cmake_minimum_required(VERSION 3.25)
project(linkcast VERSION 0.2.0 LANGUAGES C CXX
        DESCRIPTION "Link prediction for live social graphs")

option(LINKCAST_DAEMON "Build the daemon and command line (needs gRPC and librdkafka)" ON)
option(LINKCAST_TESTS "Build the tests" ON)
option(LINKCAST_BENCH "Build the benchmarks (needs SuiteSparse:GraphBLAS)" OFF)
option(LINKCAST_PYTHON "Have the target of the Python module (needs pybind11)" OFF)
set(LINKCAST_SANITIZE "" CACHE STRING "Value for -fsanitize=, such as address,undefined or thread")

include(cmake/Toolchain.cmake)
include(cmake/Targets.cmake)
include(cmake/CoreDependencies.cmake)

# Each folder is one target and depends only on those before it.
set(core_layers base event graph spectral score rank eval learn query)
set(layers ${core_layers})
# pip sets SKBUILD. The Python package needs no more than these, and so has few dependencies.
if(NOT SKBUILD)
  find_package(PkgConfig REQUIRED)
  list(APPEND layers decode files store embed)
endif()
if(LINKCAST_DAEMON)
  list(APPEND layers registry kafka redis shard publish service server cli)
endif()

add_subdirectory(proto)
foreach(layer IN LISTS layers)
  add_subdirectory(src/${layer})
endforeach()
# These go into the C++ library and the Python module. With hidden symbols, position-independent
# code is as fast as the executable's own.
list(TRANSFORM core_layers PREPEND linkcast_)
set_target_properties(${core_layers} PROPERTIES POSITION_INDEPENDENT_CODE ON
                      CXX_VISIBILITY_PRESET hidden)
if(SKBUILD)
  add_subdirectory(python)
  return()
endif()
include(cmake/Install.cmake)

if(LINKCAST_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(LINKCAST_BENCH)
  add_subdirectory(bench EXCLUDE_FROM_ALL)
endif()
if(LINKCAST_PYTHON)
  add_subdirectory(python EXCLUDE_FROM_ALL)
endif()
