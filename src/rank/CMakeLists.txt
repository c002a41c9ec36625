linkcast_library(rank PUBLIC linkcast_score)
