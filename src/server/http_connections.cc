#include "server/http_connections.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>

#include "base/threads.h"

namespace linkcast {
namespace {

using Stage = HttpConnections::Stage;

constexpr std::chrono::milliseconds kSweepInterval{100};
constexpr std::chrono::seconds kLingerTime{2};
constexpr size_t kMaxLingering = 64;

std::chrono::seconds TimeAllowed(Stage stage) {
  if (stage == Stage::kNew) return std::chrono::seconds(10);
  // Longer than the minute for which load balancers keep an idle connection, so that they close it.
  if (stage == Stage::kIdle) return std::chrono::seconds(75);
  return std::chrono::seconds(30);
}

bool HasHungUp(int socket) {
  pollfd watched{.fd = socket, .events = POLLRDHUP};
  return poll(&watched, 1, 0) > 0;
}

// Throws away what has arrived. False once the client has closed its end.
bool DiscardInput(int socket) {
  constexpr size_t kMostAtOnce = 1 << 24;
  // With MSG_TRUNC, TCP copies nothing.
  const ssize_t count = recv(socket, nullptr, kMostAtOnce, MSG_DONTWAIT | MSG_TRUNC);
  return count > 0 || (count < 0 && errno == EAGAIN);
}

}  // namespace

HttpConnections::HttpConnections(size_t limit) : limit_(limit) {
  sweeper_ = std::jthread([this](const std::stop_token& stop) {
    Clock::time_point next;
    do {
      next = Clock::now() + kSweepInterval;
      Sweep();
      DrainLingering(next);
    } while (Sleep(stop, next - Clock::now()));
  });
}

HttpConnections::~HttpConnections() {
  sweeper_ = {};
  for (const Lingering& left : lingering_) close(left.socket);
}

HttpConnections::Connection& HttpConnections::Add(int socket) {
  const MutexLock lock(mutex_);
  Connection& connection = connections_.emplace_front(socket);
  connection.place_ = connections_.begin();
  if (++not_ended_ > limit_) EndLongestWaiting();
  return connection;
}

// Closing a socket with unread input resets the connection, and a client that is still sending then
// never sees why it was refused. So a copy of the socket stays open for a moment, and is drained.
void HttpConnections::Remove(Connection& connection) {
  const MutexLock lock(mutex_);
  if (!connection.ended_) {
    --not_ended_;
    if (lingering_.size() < kMaxLingering && DiscardInput(connection.socket_)) {
      shutdown(connection.socket_, SHUT_WR);
      const int copy = fcntl(connection.socket_, F_DUPFD_CLOEXEC, 0);
      if (copy >= 0) lingering_.push_back({copy, Clock::now() + kLingerTime});
    }
  }
  connections_.erase(connection.place_);
}

void HttpConnections::End(Connection& connection) {
  shutdown(connection.socket_, SHUT_RDWR);
  connection.ended_ = true;
  --not_ended_;
}

void HttpConnections::EndLongestWaiting() {
  Connection* longest = nullptr;
  for (Connection& connection : connections_) {
    if (connection.ended_ || connection.stage_ == Stage::kWorking) continue;
    if (longest == nullptr || connection.since_.load() < longest->since_.load()) {
      longest = &connection;
    }
  }
  if (longest != nullptr) End(*longest);
}

void HttpConnections::Sweep() {
  const Clock::time_point now = Clock::now();
  const MutexLock lock(mutex_);
  for (Connection& connection : connections_) {
    if (connection.ended_) continue;
    const Stage stage = connection.stage_;
    const Clock::duration age = now - connection.since_.load();
    if (stage != Stage::kWorking) {
      if (age > TimeAllowed(stage)) End(connection);
    } else if (age > kSweepInterval && HasHungUp(connection.socket_)) {
      connection.abandoned_ = true;
    }
  }
}

// Only this thread closes lingering sockets, so they can be polled without the lock.
void HttpConnections::DrainLingering(Clock::time_point until) {
  for (Clock::time_point now = Clock::now(); now < until; now = Clock::now()) {
    std::vector<pollfd> sockets;
    {
      const MutexLock lock(mutex_);
      std::erase_if(lingering_, [&](const Lingering& one) {
        const bool done = now > one.until || !DiscardInput(one.socket);
        if (done) close(one.socket);
        return done;
      });
      for (const Lingering& one : lingering_) sockets.push_back({one.socket, POLLIN});
    }
    if (sockets.empty()) return;
    const auto wait = std::chrono::ceil<std::chrono::milliseconds>(until - now);
    poll(sockets.data(), sockets.size(), static_cast<int>(wait.count()));
  }
}

}  // namespace linkcast
