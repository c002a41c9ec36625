linkcast_library(graph PUBLIC linkcast_event absl::btree absl::flat_hash_map absl::flat_hash_set
                 PRIVATE absl::hash hwy::hwy)
# Highway includes this file in itself.
set_property(SOURCE neighbor_list.cc PROPERTY SKIP_UNITY_BUILD_INCLUSION ON)
