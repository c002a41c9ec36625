#include "redis/connection.h"

#include <hiredis/hiredis.h>
#include <poll.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <utility>

#include "base/text.h"
#include "redis/batch.h"

namespace linkcast {
namespace {

// A server that neither takes nor gives a byte for this long is given up.
constexpr std::chrono::seconds kSilenceTimeout{3};
// hiredis moves its unread bytes down after every kilobyte that it parses, so it is fed little at a
// time. This is also the most that a TLS record holds.
constexpr size_t kReadBytes = 16 << 10;

absl::StatusCode CodeOfRedisError(std::string_view error) {
  const std::string_view kind = error.substr(0, error.find(' '));
  if (kind == "NOSCRIPT" || error.starts_with("ERR Function not found")) {
    return absl::StatusCode::kNotFound;
  }
  if (kind == "OOM") return absl::StatusCode::kResourceExhausted;
  if (kind == "NOAUTH" || kind == "WRONGPASS" || kind == "NOPERM" || kind == "DENIED") {
    return absl::StatusCode::kPermissionDenied;
  }
  if (kind == "ERR" || kind == "WRONGTYPE" || kind == "CROSSSLOT") {
    return error.starts_with("ERR max number of clients") ? absl::StatusCode::kUnavailable
                                                          : absl::StatusCode::kFailedPrecondition;
  }
  return absl::StatusCode::kUnavailable;
}

}  // namespace

absl::Status StatusOfRedisError(std::string_view error) {
  // What follows a quotation mark at the start of a word may be a key, and so a node's id, or the
  // arguments of AUTH.
  const size_t quote = std::min(error.find(" '"), error.find(" `"));
  return {CodeOfRedisError(error), Printable(error.substr(0, quote))};
}

RedisConnection::RedisConnection(std::unique_ptr<RedisSocket> socket)
    : socket_(std::move(socket)), parser_(redisReaderCreate(), redisReaderFree) {}

absl::StatusOr<std::unique_ptr<RedisConnection>> RedisConnection::Open(const RedisServer& server,
                                                                       const RedisAddress& address,
                                                                       const Cancelled& cancelled) {
  ASSIGN_OR_RETURN(auto socket, RedisSocket::Connect(server, address, cancelled));
  std::unique_ptr<RedisConnection> connection(new RedisConnection(std::move(socket)));
  const auto call = [&](std::initializer_list<std::string_view> words) -> absl::Status {
    ASSIGN_OR_RETURN(const RedisReply reply, connection->Call(words, cancelled));
    return reply.is_error() ? StatusOfRedisError(reply.text()) : absl::OkStatus();
  };
  if (!address.user.empty()) {
    RETURN_IF_ERROR(call({"AUTH", address.user, address.password}));
  } else if (!address.password.empty()) {
    RETURN_IF_ERROR(call({"AUTH", address.password}));
  }
  if (address.database != 0) RETURN_IF_ERROR(call({"SELECT", std::to_string(address.database)}));
  return connection;
}

void RedisConnection::Queue(std::string_view wire) {
  outgoing_ += wire;
  ++queued_;
}

void RedisConnection::Exchange(std::span<RedisConnection* const> connections,
                               const Cancelled& cancelled) {
  std::vector<RedisConnection*> waiting(connections.begin(), connections.end());
  std::vector<pollfd> sockets;
  for (;;) {
    for (RedisConnection* each : waiting) each->outcome_.Update(each->SendSome());
    std::erase_if(waiting, [](const RedisConnection* each) { return !each->IsWaiting(); });
    if (waiting.empty()) return;

    sockets.clear();
    for (const RedisConnection* each : waiting) {
      const bool has_more = each->sent_bytes_ < each->outgoing_.size();
      sockets.push_back({.fd = each->socket_->descriptor(),
                         .events = static_cast<int16_t>(has_more ? POLLIN | POLLOUT : POLLIN)});
    }
    const absl::Status waited = AwaitSockets(sockets, kSilenceTimeout, cancelled);
    for (size_t i = 0; i < waiting.size(); ++i) {
      waiting[i]->outcome_.Update(waited);
      if ((sockets[i].revents & ~POLLOUT) != 0) waiting[i]->outcome_ = waiting[i]->ReceiveSome();
    }
  }
}

absl::Status RedisConnection::SendSome() {
  while (outcome_.ok() && sent_bytes_ < outgoing_.size()) {
    ASSIGN_OR_RETURN(const size_t sent,
                     socket_->Write(std::string_view(outgoing_).substr(sent_bytes_)));
    if (sent == 0) break;
    sent_bytes_ += sent;
  }
  return absl::OkStatus();
}

absl::Status RedisConnection::ReceiveSome() {
  std::array<char, kReadBytes> buffer;
  for (bool more = true; more && IsWaiting();) {
    ASSIGN_OR_RETURN(const size_t size, socket_->Read(buffer));
    more = size == buffer.size() || socket_->HasBuffered();
    redisReaderFeed(parser_.get(), buffer.data(), size);
    while (IsWaiting()) {
      void* reply = nullptr;
      if (redisReaderGetReply(parser_.get(), &reply) != REDIS_OK) {
        return absl::UnavailableError("its answer is not Redis's; use rediss:// if it needs TLS");
      }
      if (reply == nullptr) break;
      replies_.emplace_back(static_cast<redisReply*>(reply));
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<RedisReply>> RedisConnection::TakeReplies() {
  RETURN_IF_ERROR(outcome_);
  outgoing_.clear();
  sent_bytes_ = queued_ = 0;
  return std::exchange(replies_, {});
}

absl::StatusOr<RedisReply> RedisConnection::Call(std::span<const std::string_view> words,
                                                 const Cancelled& cancelled) {
  AppendRedisCommand(words, outgoing_);
  ++queued_;
  Exchange(std::array{this}, cancelled);
  ASSIGN_OR_RETURN(std::vector<RedisReply> replies, TakeReplies());
  return std::move(replies.back());
}

}  // namespace linkcast
