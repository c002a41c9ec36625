linkcast_library(query PUBLIC linkcast_eval)
