// Avro's JSON encoding, which kafka-avro-console-consumer and kcat print, wraps the value of a
// union in its type: {"long": 7}, or {"app.public.follows.Value": {...}}. This takes those off.
#pragma once

#include <vector>

#include "decode/input_options.h"
#include "decode/record_tree.h"

namespace linkcast {

class UnionTags {
 public:
  // It does nothing if a flag's path goes through a tag, as "follower_id.long" does.
  explicit UnionTags(const InputOptions& options);

  // `root` if it has no tags, or else a copy that lasts until the next call.
  const RecordNode& Strip(const RecordNode& root);

 private:
  void Copy(const RecordNode& node, std::string_view name);

  bool enabled_ = true;
  std::vector<RecordNode> nodes_;
};

}  // namespace linkcast
