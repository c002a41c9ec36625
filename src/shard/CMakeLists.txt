linkcast_library(shard PUBLIC linkcast_query linkcast_redis absl::node_hash_map)
