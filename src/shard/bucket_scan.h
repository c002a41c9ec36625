// Goes through all buckets of a store, a round trip at a time. See NodeSource::Scan().
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "shard/layout.h"
#include "shard/node_source.h"

namespace linkcast {

class BucketScan {
 public:
  // A step reads from `width` buckets.
  explicit BucketScan(uint32_t width) : width_(width) {}

  bool ended() const { return next_bucket_ == layout::kBucketCount && cursors_.empty(); }

  // After a failure it can go on, and may then pass some fields again.
  absl::Status Step(NodeSource& source, std::string_view kinds, const Cancelled& cancelled,
                    const NodeSource::TakeField& take) {
    while (cursors_.size() < width_ && next_bucket_ < layout::kBucketCount) {
      cursors_.push_back({.bucket = next_bucket_++});
    }
    absl::Status status = source.Scan(cursors_, kinds, cancelled, take);
    std::erase_if(cursors_, [](const BucketCursor& cursor) { return cursor.ended; });
    return status;
  }

 private:
  uint32_t width_;
  uint32_t next_bucket_ = 0;
  std::vector<BucketCursor> cursors_;
};

}  // namespace linkcast
