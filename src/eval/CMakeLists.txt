linkcast_library(eval PUBLIC linkcast_rank PRIVATE linkcast_state_proto)
# Only the daemon stores a history. In objects of their own these files stay out of the public
# library, which then needs no Protobuf.
set_property(SOURCE monitor.cc monitor_state.cc PROPERTY SKIP_UNITY_BUILD_INCLUSION ON)
