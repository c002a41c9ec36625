# The native part of the Python package. pip builds it through pyproject.toml; any other build has
# the target only for the linter's sake.
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

python_add_library(linkcast_python MODULE WITH_SOABI module.cc)
target_link_libraries(linkcast_python PRIVATE linkcast_query pybind11::headers)
# The time goes to the core and to Python, so -O1 costs nothing and compiles much sooner.
target_compile_options(linkcast_python PRIVATE ${LINKCAST_WARNINGS} -O1)
target_compile_definitions(linkcast_python PRIVATE LINKCAST_VERSION="${PROJECT_VERSION}")
# As for the C++ library, mold would link objects that only the daemon needs.
target_link_options(linkcast_python PRIVATE -fuse-ld=bfd LINKER:--as-needed,--exclude-libs,ALL)
set_target_properties(linkcast_python PROPERTIES OUTPUT_NAME _core CXX_VISIBILITY_PRESET hidden
                      UNITY_BUILD OFF INSTALL_RPATH_USE_LINK_PATH ON)

# Client makes its messages from these.
file(GLOB protos CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/proto/linkcast/v1/*.proto)
add_custom_command(
  OUTPUT api.descriptors
  COMMAND protobuf::protoc -I ${PROJECT_SOURCE_DIR}/proto --include_imports
          --descriptor_set_out=api.descriptors linkcast/v1/linkcast.proto
  DEPENDS ${protos}
  VERBATIM)
target_sources(linkcast_python PRIVATE api.descriptors)

if(SKBUILD)
  install(TARGETS linkcast_python DESTINATION linkcast COMPONENT python)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/api.descriptors DESTINATION linkcast COMPONENT python)
endif()
