// What the daemons of one store tell each other beside the graph: the settings that they must
// share, and how far the writers have come. It is two hashes, layout::kSettingsKey and
// kProgressKey.
#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/cancel.h"
#include "base/status.h"
#include "event/event.h"
#include "kafka/position.h"
#include "redis/client.h"

namespace linkcast {

inline constexpr std::string_view kProgressKey = "linkcast:graph:progress";

// How a graph is being built from the start of its topics. A backlog is where writers run far
// apart, so that an event about all partitions, such as a node's removal, would be applied out of
// turn. If one comes up, a single writer builds the graph again. The values are stored.
enum class Building : char {
  kDone = '-',
  kAlone = 'a',    // One writer has had all partitions so far.
  kShared = 's',   // Several have had some.
  kRestart = 'r',  // Such an event has come up.
  kInOrder = 'o',  // The writer of partition 0 has begun again, with all of them.
};

constexpr bool NeedsOneWriter(Building building) {
  return building == Building::kRestart || building == Building::kInOrder;
}

struct StoreRecord {
  // Fields of the settings. Each is empty until a daemon sets it.
  static constexpr std::string_view kFormat = "format";
  static constexpr std::string_view kInput = "input";  // SerializeSettings().
  static constexpr std::string_view kTopic = "topic";  // Whose partitions the writers share out.
  static constexpr std::string_view kGroup = "group";  // Their consumer group.
  static constexpr std::string_view kLoading = "loading";  // There while --load is unfinished.

  static absl::StatusOr<StoreRecord> Read(RedisClient& client, const Cancelled& cancelled = {});

  std::string setting(std::string_view field) const;
  Building building() const;
  std::vector<Flaw> flaws() const;
  // The first offset that has not been applied, or -1. Only checkpoints are safe to go on from.
  int64_t NextOffset(const std::string& topic, int32_t partition) const;
  EventCounts counts() const;  // Those of replays too.

  friend bool operator==(const StoreRecord&, const StoreRecord&) = default;

  using Fields = std::map<std::string, std::string, std::less<>>;
  Fields settings;
  Fields progress;
};

// Each of these adds the commands that record it.
void RecordProgress(const EventCounts& more, std::span<const PartitionOffset> offsets,
                    RedisBatch& batch);
void RecordFlaws(std::span<const Flaw> before, std::span<const Flaw> now, RedisBatch& batch);

// Changes the building from `from` to `to`, unless it is something else. Returns what it is then.
absl::StatusOr<Building> ChangeBuilding(RedisClient& client, Building from, Building to,
                                        const Cancelled& cancelled);

// The memory that the primaries use. It gives kFailedPrecondition if one of them is too old, or may
// evict keys.
absl::StatusOr<uint64_t> InspectServers(RedisClient& client, const Cancelled& cancelled = {});

}  // namespace linkcast
