find_package(CLI11 CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cc commands/*.cc)
add_executable(linkcast ${sources})
target_compile_options(linkcast PRIVATE ${LINKCAST_WARNINGS})
target_link_libraries(linkcast PRIVATE linkcast_server absl::cord absl::strings absl::time
                      CLI11::CLI11)
set_target_properties(linkcast PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set_property(SOURCE main.cc PROPERTY COMPILE_DEFINITIONS LINKCAST_VERSION="${PROJECT_VERSION}")
# Parsing a command line takes microseconds either way, and CLI11 is slow to optimise.
set_property(SOURCE command_line.cc PROPERTY COMPILE_OPTIONS -O0)
