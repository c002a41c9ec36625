linkcast_library(shard PUBLIC linkcast_query)
