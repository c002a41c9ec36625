linkcast_library(learn PUBLIC linkcast_eval)
