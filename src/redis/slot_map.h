// Which primary serves each slot, as far as a client knows. A single server serves them all.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "redis/address.h"
#include "redis/reply.h"

namespace linkcast {

class SlotMap {
 public:
  static SlotMap OfOneServer(const RedisServer& server);
  // Reads what `asked` answered to CLUSTER SLOTS. It is an error if some slot has no primary.
  static absl::StatusOr<SlotMap> OfCluster(RedisValue ranges, const RedisServer& asked);

  bool is_cluster() const { return is_cluster_; }
  const RedisServer& PrimaryOf(uint16_t slot) const { return primaries_[primary_of_slot_[slot]]; }
  const std::vector<RedisServer>& primaries() const { return primaries_; }  // By their first slots.
  const std::vector<RedisServer>& replicas() const { return replicas_; }

 private:
  bool is_cluster_ = false;
  std::vector<RedisServer> primaries_;
  std::vector<RedisServer> replicas_;
  std::vector<uint16_t> primary_of_slot_;
};

// Where an error reply from `asked` points, if it is "MOVED SLOT HOST:PORT" or "ASK SLOT
// HOST:PORT".
std::optional<RedisServer> RedirectionOf(std::string_view error, const RedisServer& asked);

}  // namespace linkcast
