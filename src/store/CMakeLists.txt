pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET GLOBAL libxxhash)
linkcast_library(store PUBLIC linkcast_graph PRIVATE linkcast_state_proto PkgConfig::xxhash)
