find_package(spdlog CONFIG REQUIRED)
pkg_check_modules(hiredis REQUIRED IMPORTED_TARGET GLOBAL hiredis)
linkcast_library(publish PUBLIC linkcast_kafka linkcast_query
                 PRIVATE PkgConfig::hiredis PkgConfig::rdkafka PkgConfig::xxhash absl::strings
                         spdlog::spdlog)
