linkcast_library(score PUBLIC linkcast_spectral PRIVATE absl::strings hwy::hwy)
if(CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
  # The CRA kernel counts bits in its inner loop. Every x86 server since 2008 has the instruction.
  set_source_files_properties(cra.cc PROPERTIES COMPILE_OPTIONS -mpopcnt)
endif()
# Highway includes this file in itself.
set_property(SOURCE push.cc PROPERTY SKIP_UNITY_BUILD_INCLUSION ON)
