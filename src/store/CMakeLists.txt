pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET GLOBAL libxxhash)
linkcast_library(store PUBLIC linkcast_decode linkcast_graph PRIVATE PkgConfig::xxhash)
