find_package(OpenSSL REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(microhttpd REQUIRED IMPORTED_TARGET libmicrohttpd gnutls)

linkcast_library(server
  PUBLIC linkcast_service linkcast_grpc_proto
  PRIVATE linkcast_health_proto absl::strings absl::synchronization gRPC::grpc++_reflection
          OpenSSL::Crypto PkgConfig::microhttpd ZLIB::ZLIB)
include(${PROJECT_SOURCE_DIR}/cmake/Dashboard.cmake)

# The OpenAPI file is compiled in, as a raw string.
set(openapi_file ${PROJECT_SOURCE_DIR}/proto/openapi.json)
file(READ ${openapi_file} openapi)
file(CONFIGURE OUTPUT server/openapi.inc CONTENT "R\"json(@openapi@)json\"" @ONLY)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${openapi_file})
target_include_directories(linkcast_server PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
