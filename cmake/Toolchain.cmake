# Compiler, linker and sanitizer settings shared by every target.

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")

# Most of a file's compile time goes to the headers of its libraries, so files are compiled, and
# linted, several at a time. Names local to a file must therefore be unique in its folder.
option(CMAKE_UNITY_BUILD "Compile the files of a folder in batches" ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 40)

find_program(CCACHE ccache)
if(CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  # With a base directory, every checkout shares one cache.
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} CCACHE_NOHASHDIR=1
                                  ${CCACHE})
endif()
find_program(MOLD mold)
if(MOLD)
  # It does not work with every compiler: mold 2.40 cannot read the linker scripts of g++ 16.
  include(CheckLinkerFlag)
  check_linker_flag(C -fuse-ld=mold LINKCAST_MOLD_WORKS)
endif()
if(LINKCAST_MOLD_WORKS)
  add_link_options(-fuse-ld=mold)
endif()

if(LINKCAST_SANITIZE)
  set(CMAKE_CXX_FLAGS_RELEASE "-O1 -g1")
  add_compile_options(-fsanitize=${LINKCAST_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${LINKCAST_SANITIZE})
endif()

# -Wrestrict misfires on std::string in g++ 12, and -Wsubobject-linkage on batched files.
set(LINKCAST_WARNINGS -Wall -Wextra -Wshadow -Wno-missing-field-initializers
                      -Wno-unknown-warning-option -Wno-restrict -Wno-subobject-linkage)
# Only with the compilers that CI runs: another's new warning must not stop a user's build.
if("${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}" MATCHES "^(GNU 12|Clang 19)\\.")
  list(INSERT LINKCAST_WARNINGS 3 -Werror)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL Clang)
  # It blames the caller of std::stable_sort for a deprecated call inside libstdc++ 12.
  list(APPEND LINKCAST_WARNINGS -Wno-deprecated-declarations)
endif()
