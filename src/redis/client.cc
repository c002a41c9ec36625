#include "redis/client.h"

#include <algorithm>
#include <chrono>
#include <thread>
#include <utility>

#include "redis/connection.h"

namespace linkcast {
namespace {

// How long a batch may chase slots that are on the move, and its pause between tries.
constexpr std::chrono::seconds kMigrationPatience{3};
constexpr std::chrono::milliseconds kMigrationPause{5};
// MOVED and then ASK is the longest way that needs no waiting.
constexpr int kRoundsWithoutPause = 3;
constexpr std::string_view kAsking = "*1\r\n$6\r\nASKING\r\n";

absl::Status FailureAt(const RedisServer& server, const absl::Status& reason) {
  if (absl::IsCancelled(reason)) return reason;
  return Error(reason.code(), "cannot use Redis at {} ({})", server.ToString(), Message(reason));
}

// A connection that has lain idle may have been closed, or lead to a primary that has since failed
// over. So a call that fails at once for want of a connection gets a second try.
template <typename Call>
auto WithSecondTry(const RedisClient& client, const Call& call) {
  constexpr std::chrono::seconds kAtOnce{1};
  const uint64_t interruptions = client.interruptions();
  const auto start = std::chrono::steady_clock::now();
  auto outcome = call();
  if (absl::IsUnavailable(outcome.status()) && client.interruptions() != interruptions &&
      std::chrono::steady_clock::now() - start < kAtOnce) {
    return call();
  }
  return outcome;
}

}  // namespace

// Takes one batch to its shards, in as many rounds as redirections call for.
class RedisClient::Delivery {
 public:
  Delivery(RedisClient& client, const RedisBatch& batch, const Cancelled& cancelled)
      : client_(client), batch_(batch), cancelled_(cancelled), replies_(batch.size()) {
    for (size_t command = 0; command < batch.size(); ++command) due_.push_back({command});
  }

  absl::StatusOr<std::vector<RedisReply>> Finish() {
    const auto deadline = std::chrono::steady_clock::now() + kMigrationPatience;
    for (int round = 0; !due_.empty(); ++round) {
      if (round >= kRoundsWithoutPause) {
        if (std::chrono::steady_clock::now() > deadline) {
          return Error(absl::StatusCode::kUnavailable,
                       "cannot use Redis at {} (slot {} is being moved)",
                       client_.address_.ToString(), batch_.slot(due_.front().command));
        }
        std::this_thread::sleep_for(kMigrationPause);
      }
      if (client_.map_is_stale_) RETURN_IF_ERROR(client_.Survey(cancelled_).status());
      RETURN_IF_ERROR(Round());
    }
    return std::move(replies_);
  }

 private:
  struct Errand {
    size_t command = 0;
    // Where the last reply pointed. After an ASK, the command must be announced there.
    std::optional<RedisServer> redirected_to;
    bool asking = false;
  };
  using Errands = std::vector<Errand>;

  absl::Status Round() {
    std::map<RedisServer, Errands> by_server;
    for (Errand& errand : std::exchange(due_, {})) {
      const RedisServer& primary = client_.map_->PrimaryOf(batch_.slot(errand.command));
      Errands& errands = by_server[errand.redirected_to ? *errand.redirected_to : primary];
      errands.push_back(std::move(errand));
    }
    // Nothing is queued until every connection is open, so that a failure leaves them all clean.
    std::vector<RedisConnection*> connections;
    for (const auto& [server, errands] : by_server) {
      const absl::StatusOr<RedisConnection*> connection = client_.ConnectionTo(server, cancelled_);
      if (!connection.ok()) return connection.status();
      connections.push_back(*connection);
    }
    for (size_t next = 0; const auto& [server, errands] : by_server) {
      RedisConnection& connection = *connections[next++];
      for (const Errand& errand : errands) {
        if (errand.asking) connection.Queue(kAsking);
        connection.Queue(batch_.wire(errand.command));
      }
    }
    ++client_.round_trips_;
    RedisConnection::Exchange(connections, cancelled_);

    absl::Status outcome;
    for (size_t next = 0; const auto& [server, errands] : by_server) {
      auto replies = connections[next++]->TakeReplies();
      outcome.Update(replies.ok() ? Collect(server, errands, *replies)
                                  : client_.GiveUpOn(server, replies.status()));
    }
    std::ranges::sort(due_, {}, &Errand::command);
    return outcome;
  }

  // Keeps the replies that are answers, and makes the other commands due again.
  absl::Status Collect(const RedisServer& server, const Errands& errands,
                       std::vector<RedisReply>& replies) {
    // A command whose keys are half moved must wait. Later ones in its slot may have been let
    // through, and are repeated after it, so that they still come last.
    std::set<uint16_t> held_up;
    size_t next = 0;
    for (const Errand& errand : errands) {
      if (errand.asking) ++next;
      RedisReply& reply = replies[next++];
      const std::string_view error = reply.is_error() ? reply.text() : "";
      const uint16_t slot = batch_.slot(errand.command);
      if (error.starts_with("TRYAGAIN")) held_up.insert(slot);
      if (held_up.contains(slot)) {
        due_.push_back({errand.command});
      } else if (!reply.is_error()) {
        replies_[errand.command] = std::move(reply);
      } else if (std::optional<RedisServer> target = RedirectionOf(error, server)) {
        const bool asking = error.starts_with("ASK");
        client_.map_is_stale_ |= !asking;
        due_.push_back({errand.command, std::move(target), asking});
      } else if (error.starts_with("READONLY")) {
        // It has become a replica. Its name may lead a new connection to the new primary.
        return client_.GiveUpOn(server, StatusOfRedisError(error));
      } else {
        return FailureAt(server, StatusOfRedisError(error));
      }
    }
    return absl::OkStatus();
  }

  RedisClient& client_;
  const RedisBatch& batch_;
  const Cancelled& cancelled_;
  Errands due_;
  std::vector<RedisReply> replies_;
};

RedisClient::RedisClient(RedisAddress address) : address_(std::move(address)) {}
RedisClient::~RedisClient() = default;

absl::StatusOr<std::vector<RedisReply>> RedisClient::Run(const RedisBatch& batch,
                                                         const Cancelled& cancelled) {
  return WithSecondTry(*this, [&] { return Delivery(*this, batch, cancelled).Finish(); });
}

absl::StatusOr<RedisReply> RedisClient::RunOn(const RedisServer& server,
                                              std::initializer_list<std::string_view> words,
                                              const Cancelled& cancelled) {
  ASSIGN_OR_RETURN(RedisReply reply, Ask(server, words, cancelled));
  if (reply.is_error()) return FailureAt(server, StatusOfRedisError(reply.text()));
  return reply;
}

absl::StatusOr<RedisReply> RedisClient::Ask(const RedisServer& server,
                                            std::initializer_list<std::string_view> words,
                                            const Cancelled& cancelled) {
  return WithSecondTry(*this, [&]() -> absl::StatusOr<RedisReply> {
    ASSIGN_OR_RETURN(RedisConnection* const connection, ConnectionTo(server, cancelled));
    absl::StatusOr<RedisReply> reply = connection->Call(words, cancelled);
    if (!reply.ok()) return GiveUpOn(server, reply.status());
    return reply;
  });
}

absl::StatusOr<const SlotMap*> RedisClient::Survey(const Cancelled& cancelled) {
  std::vector<RedisServer> members;
  const auto add = [&](const std::vector<RedisServer>& servers) {
    for (const RedisServer& server : servers) {
      if (std::ranges::find(members, server) == members.end()) members.push_back(server);
    }
  };
  if (map_) add(map_->primaries());
  add(address_.servers);
  if (map_) add(map_->replicas());
  std::ranges::stable_partition(members, [&](const auto& each) { return !failed_.contains(each); });

  absl::Status first_failure;
  for (const RedisServer& member : members) {
    absl::StatusOr<SlotMap> map = AskForMap(member, cancelled);
    if (map.ok()) {
      Adopt(*std::move(map));
      return &*map_;
    }
    if (absl::IsCancelled(map.status())) return map.status();
    first_failure.Update(map.status());
  }
  return first_failure;
}

absl::StatusOr<SlotMap> RedisClient::AskForMap(const RedisServer& server,
                                               const Cancelled& cancelled) {
  ASSIGN_OR_RETURN(const RedisReply reply, Ask(server, {"CLUSTER", "SLOTS"}, cancelled));
  if (!reply.is_error()) {
    absl::StatusOr<SlotMap> map = SlotMap::OfCluster(reply, server);
    if (!map.ok()) return FailureAt(server, map.status());
    return map;
  }
  // A single server has no such command, or does not let this user run it.
  const absl::Status refusal = StatusOfRedisError(reply.text());
  if (!absl::IsFailedPrecondition(refusal) && !reply.text().starts_with("NOPERM")) {
    return FailureAt(server, refusal);
  }
  if (address_.servers.size() > 1 || (map_ && map_->is_cluster())) {
    return FailureAt(
        server, Error(absl::StatusCode::kFailedPrecondition,
                      "several servers must be one cluster, but it says: {}", Message(refusal)));
  }
  return SlotMap::OfOneServer(server);
}

void RedisClient::Adopt(SlotMap map) {
  const auto is_gone = [&](const RedisServer& server) {
    return std::ranges::find(map.primaries(), server) == map.primaries().end();
  };
  if (map_ && std::ranges::any_of(map_->primaries(), is_gone)) ++interruptions_;
  std::erase_if(connections_, [&](const auto& entry) { return is_gone(entry.first); });
  map_ = std::move(map);
  map_is_stale_ = false;
}

absl::StatusOr<RedisConnection*> RedisClient::ConnectionTo(const RedisServer& server,
                                                           const Cancelled& cancelled) {
  if (const auto open = connections_.find(server); open != connections_.end()) {
    return open->second.get();
  }
  auto connection = RedisConnection::Open(server, address_, cancelled);
  if (!connection.ok()) return GiveUpOn(server, connection.status());
  failed_.erase(server);
  return (connections_[server] = *std::move(connection)).get();
}

absl::Status RedisClient::GiveUpOn(const RedisServer& server, const absl::Status& reason) {
  absl::Status failure = FailureAt(server, reason);
  if (!absl::IsCancelled(reason)) {
    failed_.insert(server);
    map_is_stale_ = true;
  }
  ++interruptions_;
  connections_.erase(server);
  return failure;
}

}  // namespace linkcast
