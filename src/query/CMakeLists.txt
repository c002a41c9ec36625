linkcast_library(query PUBLIC linkcast_learn)
