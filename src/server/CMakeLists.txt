find_package(OpenSSL REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(microhttpd REQUIRED IMPORTED_TARGET libmicrohttpd gnutls)

linkcast_library(server
  PUBLIC linkcast_service linkcast_grpc_proto
  PRIVATE linkcast_health_proto absl::strings absl::synchronization gRPC::grpc++_reflection
          OpenSSL::Crypto PkgConfig::microhttpd ZLIB::ZLIB)
include(${PROJECT_SOURCE_DIR}/cmake/Dashboard.cmake)

# For library_log.cc. Older releases of gRPC have no macro for their version.
target_compile_definitions(linkcast_server PRIVATE
                           LINKCAST_GRPC_LOGS_TO_ABSEIL=$<VERSION_GREATER_EQUAL:${gRPC_VERSION},1.65>)
if(TARGET absl::log_initialize)
  target_link_libraries(linkcast_server PRIVATE absl::log_globals absl::log_initialize
                                                absl::log_sink_registry)
endif()

# The OpenAPI file is compiled in, as a raw string.
set(openapi_file ${PROJECT_SOURCE_DIR}/proto/openapi.json)
file(READ ${openapi_file} openapi)
file(CONFIGURE OUTPUT server/openapi.inc CONTENT "R\"json(@openapi@)json\"" @ONLY)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${openapi_file})
target_include_directories(linkcast_server PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
