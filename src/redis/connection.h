// A logged-in connection to one server. Commands are queued, and Exchange() then sends them on any
// number of connections at once. An error's text is only the reason.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/cancel.h"
#include "base/status.h"
#include "redis/address.h"
#include "redis/reply.h"
#include "redis/socket.h"

struct redisReader;

namespace linkcast {

// What an error reply means, without anything that it quotes. See RedisClient for the codes.
absl::Status StatusOfRedisError(std::string_view error);

class RedisConnection {
 public:
  static absl::StatusOr<std::unique_ptr<RedisConnection>> Open(const RedisServer& server,
                                                               const RedisAddress& address,
                                                               const Cancelled& cancelled);

  // Returns once each connection has all of its replies or has failed.
  static void Exchange(std::span<RedisConnection* const> connections, const Cancelled& cancelled);

  // `wire` is one command, as the protocol writes it.
  void Queue(std::string_view wire);
  // The replies to what was queued, error replies too. After a failure, open another connection.
  absl::StatusOr<std::vector<RedisReply>> TakeReplies();
  // All three steps for one command.
  absl::StatusOr<RedisReply> Call(std::span<const std::string_view> words,
                                  const Cancelled& cancelled);

 private:
  explicit RedisConnection(std::unique_ptr<RedisSocket> socket);

  bool IsWaiting() const { return outcome_.ok() && replies_.size() < queued_; }
  absl::Status SendSome();
  absl::Status ReceiveSome();

  std::unique_ptr<RedisSocket> socket_;
  std::unique_ptr<redisReader, void (*)(redisReader*)> parser_;
  std::string outgoing_;
  size_t sent_bytes_ = 0;
  size_t queued_ = 0;
  std::vector<RedisReply> replies_;
  absl::Status outcome_;
};

}  // namespace linkcast
