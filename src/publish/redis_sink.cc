#include "publish/redis_sink.h"

#include <hiredis/hiredis.h>
#include <sys/time.h>

#include <cerrno>
#include <initializer_list>
#include <optional>
#include <utility>
#include <vector>

#include "base/text.h"

namespace linkcast {
namespace {

constexpr std::string_view kKeyPrefix = "linkcast:list:";
constexpr timeval kRedisTimeout{.tv_sec = 3, .tv_usec = 0};
constexpr std::string_view kKeysAScanStep = "1000";

using Reply = std::unique_ptr<redisReply, decltype(&freeReplyObject)>;

// Empty unless it is a string, a status or an error.
std::string_view TextOf(const redisReply& reply) {
  return reply.str != nullptr ? std::string_view(reply.str, reply.len) : std::string_view();
}

// An error's text is only the reason. After one, make another connection.
class RedisConnection {
 public:
  static absl::StatusOr<RedisConnection> Open(const RedisAddress& address) {
    RedisConnection connection(
        redisConnectWithTimeout(address.host.c_str(), address.port, kRedisTimeout));
    redisContext* const context = connection.context_.get();
    if (context == nullptr) return absl::UnavailableError("out of memory");
    if (context->err != 0 || redisSetTimeout(context, kRedisTimeout) != REDIS_OK) {
      return connection.Broken();
    }
    if (!address.user.empty()) {
      RETURN_IF_ERROR(connection.Call({"AUTH", address.user, address.password}).status());
    } else if (!address.password.empty()) {
      RETURN_IF_ERROR(connection.Call({"AUTH", address.password}).status());
    }
    if (address.database != 0) {
      RETURN_IF_ERROR(connection.Call({"SELECT", std::to_string(address.database)}).status());
    }
    return connection;
  }

  // Commands go out together at the next Receive(), and each has one reply.
  void Queue(std::initializer_list<std::string_view> words) {
    starts_.clear();
    sizes_.clear();
    for (const std::string_view word : words) {
      starts_.push_back(word.data());
      sizes_.push_back(word.size());
    }
    redisAppendCommandArgv(context_.get(), static_cast<int>(words.size()), starts_.data(),
                           sizes_.data());
  }

  absl::StatusOr<Reply> Receive() {
    void* received = nullptr;
    if (redisGetReply(context_.get(), &received) != REDIS_OK) return Broken();
    Reply reply(static_cast<redisReply*>(received), freeReplyObject);
    if (reply->type != REDIS_REPLY_ERROR) return reply;
    const std::string_view error = TextOf(*reply);
    if (error.starts_with("MOVED") || error.starts_with("CLUSTERDOWN")) {
      return absl::UnavailableError(
          "it is part of a cluster, and --publish-redis needs one server");
    }
    // What it quotes may be a key, and so a node's id, or the arguments of AUTH.
    return absl::UnavailableError(Printable(error.substr(0, error.find_first_of("'`"))));
  }

  absl::StatusOr<Reply> Call(std::initializer_list<std::string_view> words) {
    Queue(words);
    return Receive();
  }

 private:
  explicit RedisConnection(redisContext* context) : context_(context, redisFree) {}

  absl::Status Broken() const {
    const bool timed_out = context_->err == REDIS_ERR_IO && errno == EAGAIN;
    return absl::UnavailableError(timed_out ? "it does not answer" : Printable(context_->errstr));
  }

  std::unique_ptr<redisContext, decltype(&redisFree)> context_;
  std::vector<const char*> starts_;
  std::vector<size_t> sizes_;
};

class RedisSink final : public ListSink {
 public:
  explicit RedisSink(RedisAddress address) : address_(std::move(address)) {}

  absl::Status Write(std::span<const ListWrite> writes, const Cancelled& /*cancelled*/) override {
    return Using([&](RedisConnection& redis) -> absl::Status {
      if (writes.empty()) return redis.Call({"PING"}).status();
      std::string key;
      for (const ListWrite& write : writes) {
        key.assign(kKeyPrefix).append(write.node);
        if (write.json.empty()) {
          redis.Queue({"DEL", key});
        } else {
          redis.Queue({"SET", key, write.json});
        }
      }
      for (size_t i = 0; i < writes.size(); ++i) RETURN_IF_ERROR(redis.Receive().status());
      return absl::OkStatus();
    });
  }

  absl::Status BeginScan(const Share& share) override {
    share_ = share;
    cursor_ = "0";
    return absl::OkStatus();
  }

  absl::StatusOr<bool> ContinueScan(const Visit& visit) override {
    RETURN_IF_ERROR(Using([&](RedisConnection& redis) { return ScanSome(redis, visit); }));
    return cursor_ == "0";
  }

 private:
  absl::Status ScanSome(RedisConnection& redis, const Visit& visit) {
    const std::string pattern = std::string(kKeyPrefix) + '*';
    ASSIGN_OR_RETURN(const Reply page,
                     redis.Call({"SCAN", cursor_, "MATCH", pattern, "COUNT", kKeysAScanStep}));
    if (page->elements != 2) return absl::UnavailableError("its answer to SCAN is not Redis's");
    cursor_ = TextOf(*page->element[0]);
    std::vector<std::string_view> nodes;
    for (const redisReply* each :
         std::span(page->element[1]->element, page->element[1]->elements)) {
      const std::string_view key = TextOf(*each);
      if (!key.starts_with(kKeyPrefix) || !share_.Has(key.substr(kKeyPrefix.size()))) continue;
      nodes.push_back(key.substr(kKeyPrefix.size()));
      redis.Queue({"MGET", key});  // GET would fail on a key of another type.
    }
    for (const std::string_view node : nodes) {
      ASSIGN_OR_RETURN(const Reply values, redis.Receive());
      if (values->elements == 1)
        visit(share_.PartitionFor(node), node, TextOf(*values->element[0]));
    }
    return absl::OkStatus();
  }

  // A lost connection is always an error, even if a new one would work: the server may have
  // restarted without its data.
  absl::Status Using(const std::function<absl::Status(RedisConnection&)>& work) {
    absl::Status outcome = [&]() -> absl::Status {
      if (!connection_) {
        ASSIGN_OR_RETURN(connection_, RedisConnection::Open(address_));
      }
      return work(*connection_);
    }();
    if (outcome.ok()) return outcome;
    connection_.reset();
    return Error(outcome.code(), "cannot use Redis at {} ({}); retrying", address_.ToString(),
                 Message(outcome));
  }

  const RedisAddress address_;
  std::optional<RedisConnection> connection_;
  Share share_;
  std::string cursor_;
};

}  // namespace

std::unique_ptr<ListSink> MakeRedisSink(RedisAddress address) {
  return std::make_unique<RedisSink>(std::move(address));
}

}  // namespace linkcast
