linkcast_library(shard PUBLIC linkcast_kafka linkcast_query linkcast_redis absl::node_hash_map)

# The writers' script is compiled in, as a raw string.
file(READ lists.lua lists_lua)
file(READ steps.lua steps_lua)
file(CONFIGURE OUTPUT shard/steps.inc CONTENT "R\"lua(@lists_lua@\n@steps_lua@)lua\"" @ONLY)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS lists.lua steps.lua)
target_include_directories(linkcast_shard PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
