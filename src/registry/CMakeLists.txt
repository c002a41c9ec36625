pkg_check_modules(curl REQUIRED IMPORTED_TARGET GLOBAL libcurl)
linkcast_library(registry PUBLIC linkcast_decode
                 PRIVATE linkcast_files absl::strings PkgConfig::curl)
