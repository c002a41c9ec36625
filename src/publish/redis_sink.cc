#include "publish/redis_sink.h"

#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "redis/client.h"

namespace linkcast {
namespace {

constexpr std::string_view kKeyPrefix = "linkcast:list:";
constexpr std::string_view kKeysAScanStep = "1000";

class RedisSink final : public ListSink {
 public:
  explicit RedisSink(RedisAddress address) : redis_(std::move(address)) {}

  absl::Status Write(std::span<const ListWrite> writes, const Cancelled& cancelled) override {
    return Watching([&]() -> absl::Status {
      if (writes.empty()) return PingPrimaries(cancelled);
      RedisBatch batch;
      std::string key;
      for (const ListWrite& write : writes) {
        key.assign(kKeyPrefix).append(write.node);
        if (write.json.empty()) {
          batch.Add({"DEL", key});
        } else {
          batch.Add({"SET", key, write.json});
        }
      }
      return redis_.Run(batch, cancelled).status();
    });
  }

  absl::Status BeginScan(const Share& share) override {
    share_ = share;
    cursor_ = "0";
    return Watching([&]() -> absl::Status {
      ASSIGN_OR_RETURN(const SlotMap* const map, redis_.Survey());
      unscanned_ = map->primaries();
      return absl::OkStatus();
    });
  }

  absl::StatusOr<bool> ContinueScan(const Visit& visit) override {
    RETURN_IF_ERROR(Watching([&] { return ScanSome(visit); }));
    if (cursor_ == "0") unscanned_.pop_back();
    return unscanned_.empty();
  }

 private:
  absl::Status PingPrimaries(const Cancelled& cancelled) {
    ASSIGN_OR_RETURN(const SlotMap* const map, redis_.Survey(cancelled));
    const std::vector<RedisServer> primaries = map->primaries();
    for (const RedisServer& primary : primaries) {
      RETURN_IF_ERROR(redis_.RunOn(primary, {"PING"}, cancelled).status());
    }
    return absl::OkStatus();
  }

  absl::Status ScanSome(const Visit& visit) {
    const std::string pattern = std::string(kKeyPrefix) + '*';
    ASSIGN_OR_RETURN(const RedisReply page,
                     redis_.RunOn(unscanned_.back(),
                                  {"SCAN", cursor_, "MATCH", pattern, "COUNT", kKeysAScanStep}));
    if (page.size() != 2) return absl::UnavailableError("the answer to SCAN is not Redis's");
    cursor_ = page[0].text();
    std::vector<std::string_view> nodes;
    RedisBatch batch;
    for (size_t i = 0; i < page[1].size(); ++i) {
      const std::string_view key = page[1][i].text();
      if (!key.starts_with(kKeyPrefix) || !share_.Has(key.substr(kKeyPrefix.size()))) continue;
      nodes.push_back(key.substr(kKeyPrefix.size()));
      batch.Add({"MGET", key});  // GET would fail on a key of another type.
    }
    ASSIGN_OR_RETURN(const std::vector<RedisReply> values, redis_.Run(batch));
    for (size_t i = 0; i < nodes.size(); ++i) {
      visit(share_.PartitionFor(nodes[i]), nodes[i], values[i][0].text());
    }
    return absl::OkStatus();
  }

  // An interruption is an error even if the work succeeded: a server may have lost its lists.
  absl::Status Watching(const std::function<absl::Status()>& work) {
    const uint64_t interruptions = redis_.interruptions();
    const absl::Status outcome = work();
    if (!outcome.ok()) return Error(outcome.code(), "{}; retrying", Message(outcome));
    if (redis_.interruptions() == interruptions) return absl::OkStatus();
    return Error(absl::StatusCode::kUnavailable,
                 "Redis at {} has restarted or failed over; checking its lists",
                 redis_.address().ToString());
  }

  RedisClient redis_;
  Share share_;
  std::vector<RedisServer> unscanned_;  // The cursor is that of the last.
  std::string cursor_;
};

}  // namespace

std::unique_ptr<ListSink> MakeRedisSink(RedisAddress address) {
  return std::make_unique<RedisSink>(std::move(address));
}

}  // namespace linkcast
