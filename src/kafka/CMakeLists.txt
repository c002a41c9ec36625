find_package(nlohmann_json CONFIG REQUIRED)
find_package(spdlog CONFIG REQUIRED)
pkg_check_modules(rdkafka REQUIRED IMPORTED_TARGET GLOBAL rdkafka)
linkcast_library(kafka PUBLIC linkcast_decode
                 PRIVATE linkcast_state_proto PkgConfig::rdkafka PkgConfig::xxhash absl::strings
                         nlohmann_json::nlohmann_json spdlog::spdlog)
