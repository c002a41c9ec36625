// All that queries, learning and publishing read from a store, in the terms of layout.h.
// StoreReader is the real one. Any thread may call it. Each call is one round trip, and fails with
// kUnavailable while the store does not answer.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/cancel.h"
#include "base/status.h"
#include "event/edge_mode.h"
#include "shard/change_stream.h"

namespace linkcast {

// Some fields of one bucket, which are read at one moment.
struct FieldRead {
  uint32_t bucket = 0;
  std::vector<std::string> fields;
};

// How far the scan of one bucket has come.
struct BucketCursor {
  uint32_t bucket = 0;
  std::string position = "0";
  bool ended = false;
};

// Some entries of the stream of changes.
struct ChangePage {
  std::vector<NamedChange> changes;
  uint64_t last = 0;    // What to ask after next.
  bool missed = false;  // The stream no longer has those that came just before.
  bool is_newest = true;
};

class NodeSource {
 public:
  // Nothing for a field that is not there. The text lasts only for the call that it is passed to.
  using Values = std::span<const std::optional<std::string_view>>;
  using TakeValues = std::function<absl::Status(size_t read, Values values)>;
  using TakeField = std::function<absl::Status(std::string_view field, std::string_view value)>;

  virtual ~NodeSource() = default;

  virtual EdgeMode edge_mode() const = 0;

  // Calls `take` for each of `reads`, in order.
  virtual absl::Status Read(std::span<const FieldRead> reads, const Cancelled& cancelled,
                            const TakeValues& take) = 0;

  // Takes each cursor some tens of fields further, and passes on the fields whose
  // first byte is in `kinds`. A field that is there throughout a scan comes at least once.
  virtual absl::Status Scan(std::span<BucketCursor> cursors, std::string_view kinds,
                            const Cancelled& cancelled, const TakeField& take) = 0;

  // The plain ids at `count` places among the most followed, from `first` on. They may be a little
  // out of date, and end at about layout::kPopularNodes.
  virtual absl::StatusOr<std::vector<std::string>> PopularNodes(size_t first, size_t count,
                                                                const Cancelled& cancelled) = 0;

  // `after` is 0 for the oldest changes that the stream still has.
  virtual absl::StatusOr<ChangePage> Changes(uint64_t after, const Cancelled& cancelled) = 0;
};

}  // namespace linkcast
