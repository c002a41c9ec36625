# Generated code is included as "linkcast/v1/NAME.pb.h", from a system folder so that neither
# warnings nor clang-tidy apply to it.
# Since release 22 Protobuf needs Abseil's libraries too, which only its own CMake files know.
# Debian 12 has no such files.
find_package(Protobuf CONFIG QUIET GLOBAL)
if(NOT Protobuf_FOUND)
  find_package(Protobuf MODULE REQUIRED GLOBAL)
endif()

# linkcast_proto_library(TARGET NAME [GRPC]) compiles linkcast/v1/NAME.proto.
function(linkcast_proto_library target name)
  cmake_parse_arguments(PARSE_ARGV 2 arg "GRPC" "" "")
  set(stem ${CMAKE_CURRENT_BINARY_DIR}/linkcast/v1/${name})
  set(outputs ${stem}.pb.cc ${stem}.pb.h)
  set(generators --cpp_out=${CMAKE_CURRENT_BINARY_DIR})
  if(arg_GRPC)
    list(APPEND outputs ${stem}.grpc.pb.cc ${stem}.grpc.pb.h)
    list(APPEND generators --grpc_out=${CMAKE_CURRENT_BINARY_DIR}
         --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin>)
    # Stubs only forward to the gRPC library, and compile much faster unoptimised.
    set_source_files_properties(${stem}.grpc.pb.cc PROPERTIES COMPILE_OPTIONS -O0)
  endif()
  add_custom_command(
    OUTPUT ${outputs}
    COMMAND protobuf::protoc -I . ${generators} linkcast/v1/${name}.proto
    DEPENDS linkcast/v1/${name}.proto linkcast/v1/events.proto
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
    COMMENT "Generating C++ for ${name}.proto"
    VERBATIM)
  add_library(${target} STATIC ${outputs})
  set_target_properties(${target} PROPERTIES UNITY_BUILD OFF)
  target_include_directories(${target} SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
  target_link_libraries(${target} PUBLIC protobuf::libprotobuf)
endfunction()

linkcast_proto_library(linkcast_proto events)

# The messages of the state folder, every file of linkcast/state. They are no part of the API, and
# import nothing.
file(GLOB state_protos CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} linkcast/state/*.proto)
add_library(linkcast_state_proto STATIC)
foreach(proto IN LISTS state_protos)
  string(REPLACE .proto .pb stem ${proto})
  set(outputs ${CMAKE_CURRENT_BINARY_DIR}/${stem}.cc ${CMAKE_CURRENT_BINARY_DIR}/${stem}.h)
  add_custom_command(
    OUTPUT ${outputs}
    COMMAND protobuf::protoc -I . --cpp_out=${CMAKE_CURRENT_BINARY_DIR} ${proto}
    DEPENDS ${proto}
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
    COMMENT "Generating C++ for ${proto}"
    VERBATIM)
  target_sources(linkcast_state_proto PRIVATE ${outputs})
endforeach()
set_target_properties(linkcast_state_proto PROPERTIES UNITY_BUILD OFF)
target_include_directories(linkcast_state_proto SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(linkcast_state_proto PUBLIC protobuf::libprotobuf)

if(LINKCAST_DAEMON)
  find_package(gRPC CONFIG REQUIRED GLOBAL)
  set(gRPC_VERSION ${gRPC_VERSION} PARENT_SCOPE)
  linkcast_proto_library(linkcast_grpc_proto linkcast GRPC)
  target_link_libraries(linkcast_grpc_proto PUBLIC linkcast_proto gRPC::grpc++)

  # Only its description is used, by reflection.
  set(stem ${CMAKE_CURRENT_BINARY_DIR}/grpc/health/v1/health)
  add_custom_command(
    OUTPUT ${stem}.pb.cc ${stem}.pb.h
    COMMAND protobuf::protoc -I . --cpp_out=${CMAKE_CURRENT_BINARY_DIR} grpc/health/v1/health.proto
    DEPENDS grpc/health/v1/health.proto
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
    COMMENT "Generating C++ for health.proto"
    VERBATIM)
  add_library(linkcast_health_proto STATIC ${stem}.pb.cc ${stem}.pb.h)
  target_compile_options(linkcast_health_proto PRIVATE -O0)
  target_include_directories(linkcast_health_proto SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
  target_link_libraries(linkcast_health_proto PUBLIC protobuf::libprotobuf)
endif()
