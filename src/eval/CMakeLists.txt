linkcast_library(eval PUBLIC linkcast_rank)
