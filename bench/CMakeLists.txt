if(NOT LINKCAST_DAEMON)
  message(FATAL_ERROR "LINKCAST_BENCH needs LINKCAST_DAEMON")
endif()
find_library(GRAPHBLAS graphblas REQUIRED)
pkg_check_modules(rdkafka REQUIRED IMPORTED_TARGET rdkafka)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_executable(linkcast_bench ${sources})
target_include_directories(linkcast_bench PRIVATE ${PROJECT_SOURCE_DIR})
target_compile_options(linkcast_bench PRIVATE ${LINKCAST_WARNINGS})
target_link_libraries(linkcast_bench PRIVATE linkcast_server absl::flags absl::flags_parse
                      absl::flags_usage PkgConfig::rdkafka ${GRAPHBLAS})
set_property(SOURCE networkit.cc
             PROPERTY COMPILE_DEFINITIONS LINKCAST_BENCH_DIR="${CMAKE_CURRENT_SOURCE_DIR}")
set_property(SOURCE follows.cc tracked_daemon.cc
             PROPERTY COMPILE_DEFINITIONS LINKCAST_PROGRAM="${PROJECT_BINARY_DIR}/linkcast")
add_dependencies(linkcast_bench linkcast)
