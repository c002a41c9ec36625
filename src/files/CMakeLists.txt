find_package(Iconv REQUIRED GLOBAL)
find_package(ZLIB REQUIRED GLOBAL)
pkg_check_modules(zstd REQUIRED IMPORTED_TARGET GLOBAL libzstd)
find_package(Snappy CONFIG REQUIRED GLOBAL)
linkcast_library(files PUBLIC linkcast_decode linkcast_graph
                 PRIVATE absl::strings Iconv::Iconv ZLIB::ZLIB PkgConfig::zstd Snappy::snappy)
