# The public library. It is shared and hides the core, so its users need neither the headers of
# Abseil, fmt and Highway nor the same versions of them.
add_library(linkcast_embed SHARED linkcast.cc)
add_library(linkcast::linkcast ALIAS linkcast_embed)
target_include_directories(linkcast_embed PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_compile_features(linkcast_embed PUBLIC cxx_std_17)
target_compile_options(linkcast_embed PRIVATE ${LINKCAST_WARNINGS})
target_link_libraries(linkcast_embed PRIVATE linkcast_query)
set(exports ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
target_link_options(linkcast_embed PRIVATE LINKER:--version-script=${exports})
# mold takes an inline function from the first member of an archive that has a copy. That brings in
# objects that only the daemon needs, and Protobuf with them.
target_link_options(linkcast_embed PRIVATE -fuse-ld=bfd LINKER:--as-needed)
set_target_properties(linkcast_embed PROPERTIES OUTPUT_NAME linkcast EXPORT_NAME linkcast
                      VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}
                      LINK_DEPENDS ${exports})
