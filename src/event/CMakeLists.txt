linkcast_library(event PUBLIC linkcast_base PRIVATE absl::flat_hash_set absl::strings)
