find_package(OpenSSL REQUIRED)
pkg_check_modules(httplib REQUIRED IMPORTED_TARGET cpp-httplib)

linkcast_library(server
  PUBLIC linkcast_service linkcast_grpc_proto
  PRIVATE absl::cleanup absl::strings absl::synchronization gRPC::grpc++_reflection OpenSSL::SSL
          PkgConfig::httplib)
include(${PROJECT_SOURCE_DIR}/cmake/Dashboard.cmake)
