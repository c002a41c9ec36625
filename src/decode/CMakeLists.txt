find_package(simdjson CONFIG REQUIRED GLOBAL)
linkcast_library(decode PUBLIC linkcast_event absl::flat_hash_map
                 PRIVATE absl::strings absl::time simdjson::simdjson)
