linkcast_library(rank PUBLIC linkcast_score PRIVATE hwy::hwy)
# Lets a square root be one instruction.
target_compile_options(linkcast_rank PRIVATE -fno-math-errno)
# Highway includes this file in itself.
set_property(SOURCE model_kernels.cc PROPERTY SKIP_UNITY_BUILD_INCLUSION ON)
