find_package(prometheus-cpp CONFIG REQUIRED)
find_package(spdlog CONFIG REQUIRED GLOBAL)
linkcast_library(service PUBLIC linkcast_files linkcast_kafka linkcast_publish linkcast_query
                                linkcast_shard linkcast_store spdlog::spdlog
                 PRIVATE linkcast_state_proto prometheus-cpp::core)
set_property(SOURCE service.cc PROPERTY COMPILE_DEFINITIONS LINKCAST_VERSION="${PROJECT_VERSION}")
