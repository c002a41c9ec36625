cmake_minimum_required(VERSION 3.25)
project(linkcast VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Link prediction for live social graphs")

option(LINKCAST_DAEMON "Build the daemon and command line (needs gRPC and librdkafka)" ON)
option(LINKCAST_TESTS "Build the tests" ON)
option(LINKCAST_BENCH "Build the benchmarks (needs SuiteSparse:GraphBLAS)" OFF)
set(LINKCAST_SANITIZE "" CACHE STRING "Value for -fsanitize=, such as address,undefined or thread")

include(cmake/Toolchain.cmake)
include(cmake/Targets.cmake)

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(absl CONFIG REQUIRED)
find_package(fmt CONFIG REQUIRED)
find_package(hwy CONFIG REQUIRED)

# Each folder is one target and depends only on those before it.
set(layers base event graph score rank eval learn query decode files store embed)
if(LINKCAST_DAEMON)
  list(APPEND layers kafka service server cli)
endif()

add_subdirectory(proto)
foreach(layer IN LISTS layers)
  add_subdirectory(src/${layer})
endforeach()
include(cmake/Install.cmake)

if(LINKCAST_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(LINKCAST_BENCH)
  add_subdirectory(bench EXCLUDE_FROM_ALL)
endif()
