find_package(spdlog CONFIG REQUIRED)
linkcast_library(publish PUBLIC linkcast_kafka linkcast_shard
                 PRIVATE PkgConfig::rdkafka PkgConfig::xxhash absl::strings spdlog::spdlog)
