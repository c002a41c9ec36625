file(GLOB sources CONFIGURE_DEPENDS *.cc commands/*.cc)
add_executable(linkcast ${sources})
target_compile_options(linkcast PRIVATE ${LINKCAST_WARNINGS})
target_link_libraries(linkcast PRIVATE linkcast_registry linkcast_server
                      absl::cord absl::strings absl::time)
# Whoever has built the program can then run `cmake --install`, which needs the library too.
add_dependencies(linkcast linkcast_embed)
set_target_properties(linkcast PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set_property(SOURCE main.cc PROPERTY COMPILE_DEFINITIONS LINKCAST_VERSION="${PROJECT_VERSION}")
