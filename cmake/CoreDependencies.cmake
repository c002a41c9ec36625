# Finds what every build needs. Someone who runs `pip install` has read no build instructions, so
# the error names all that is missing, and how to get it.
set(missing "")
set(missing_packages "")
macro(linkcast_note_missing found name debian_package)
  if(NOT ${found})
    list(APPEND missing "${name}")
    string(APPEND missing_packages " ${debian_package}")
  endif()
endmacro()

find_package(Threads REQUIRED)
find_package(absl CONFIG QUIET)
linkcast_note_missing(absl_FOUND Abseil libabsl-dev)
find_package(fmt CONFIG QUIET)
linkcast_note_missing(fmt_FOUND fmt libfmt-dev)
find_package(hwy CONFIG QUIET)
linkcast_note_missing(hwy_FOUND Highway libhwy-dev)
find_file(LINKCAST_PROTOBUF_HEADER google/protobuf/message.h)
linkcast_note_missing(LINKCAST_PROTOBUF_HEADER Protobuf libprotobuf-dev)
find_program(LINKCAST_PROTOC protoc)
linkcast_note_missing(LINKCAST_PROTOC protoc protobuf-compiler)
if(SKBUILD)
  find_package(Python QUIET COMPONENTS Interpreter Development.Module)
  linkcast_note_missing(Python_Development.Module_FOUND "Python's headers" python3-dev)
endif()

if(missing)
  list(JOIN missing ", " missing)
  message(FATAL_ERROR "Building linkcast needs ${missing}. On Debian or Ubuntu, run:\n"
                      "  sudo apt-get install${missing_packages}\n"
                      "On another system, activate the conda environment of environment.yml.\n")
endif()
