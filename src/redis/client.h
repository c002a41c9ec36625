// A client of one Redis or Valkey server, or of a cluster. It finds out which, connects when it is
// used, and follows slots that move and primaries that fail over. One thread at a time may use it.
//
// Any command may be sent twice, so it must be safe to repeat. After an error, any part of the call
// may have happened. The text of an error names the server and is free of secrets and keys:
//   UNAVAILABLE          worth trying again: down, silent for 3 s, loading, failing over
//   PERMISSION_DENIED    the password, the user's rights or a certificate
//   RESOURCE_EXHAUSTED   the server is at its maxmemory
//   NOT_FOUND            that server lacks the script or function
//   FAILED_PRECONDITION  any other error reply, such as one from a script
//   CANCELLED
#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string_view>
#include <vector>

#include "base/cancel.h"
#include "base/status.h"
#include "redis/address.h"
#include "redis/batch.h"
#include "redis/reply.h"
#include "redis/slot_map.h"

namespace linkcast {

class RedisConnection;

class RedisClient {
 public:
  explicit RedisClient(RedisAddress address);
  ~RedisClient();

  // One reply for each command, none of them an error. All shards get their commands at once, so a
  // batch takes one round trip unless a slot has moved. Commands on one key take effect in order.
  absl::StatusOr<std::vector<RedisReply>> Run(const RedisBatch& batch,
                                              const Cancelled& cancelled = {});

  // The primaries, asked for afresh. The result is valid until the next call of any method.
  absl::StatusOr<const SlotMap*> Survey(const Cancelled& cancelled = {});
  // For commands without a key, such as SCAN, INFO or FUNCTION LOAD.
  absl::StatusOr<RedisReply> RunOn(const RedisServer& server,
                                   std::initializer_list<std::string_view> words,
                                   const Cancelled& cancelled = {});

  // Grows whenever acknowledged writes may have been lost: a connection broke, so that its server
  // may have restarted, or a primary has stopped being one. Calls can succeed all the same.
  uint64_t interruptions() const { return interruptions_; }
  uint64_t round_trips() const { return round_trips_; }  // Of Run().
  const RedisAddress& address() const { return address_; }

 private:
  class Delivery;

  absl::StatusOr<RedisConnection*> ConnectionTo(const RedisServer& server,
                                                const Cancelled& cancelled);
  // Forgets the connection, and the map that led to it.
  absl::Status GiveUpOn(const RedisServer& server, const absl::Status& reason);
  absl::StatusOr<RedisReply> Ask(const RedisServer& server,
                                 std::initializer_list<std::string_view> words,
                                 const Cancelled& cancelled);
  absl::StatusOr<SlotMap> AskForMap(const RedisServer& server, const Cancelled& cancelled);
  void Adopt(SlotMap map);

  const RedisAddress address_;
  std::optional<SlotMap> map_;
  bool map_is_stale_ = true;
  std::map<RedisServer, std::unique_ptr<RedisConnection>> connections_;
  std::set<RedisServer> failed_;  // At their last use. They are asked for the map last.
  uint64_t interruptions_ = 0;
  uint64_t round_trips_ = 0;
};

}  // namespace linkcast
