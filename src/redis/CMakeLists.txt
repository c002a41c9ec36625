pkg_check_modules(redis_libraries REQUIRED IMPORTED_TARGET GLOBAL hiredis gnutls)
linkcast_library(redis PUBLIC linkcast_base PRIVATE PkgConfig::redis_libraries)
