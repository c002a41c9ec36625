// Keeps slow and idle clients from using up the HTTP server. Thread-safe.
//
// The HTTP library only has a time-out for silence, which a byte now and then defeats, and at its
// limit it takes no new client. So here each stage of a connection has a deadline, and when there
// are too many connections, the one that has kept the server waiting longest makes room. To end a
// connection is to shut its socket down; the library notices, and closes it.
#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <list>
#include <memory>
#include <thread>
#include <vector>

#include "base/mutex.h"

namespace linkcast {

class HttpConnections {
 public:
  using Clock = std::chrono::steady_clock;

  enum class Stage : uint8_t {
    kNew,  // Until the first request's headers have come.
    kReadingBody,
    kWorking,  // The client waits for the server, and so has no deadline.
    kSending,
    kIdle,  // Until the next request's headers have come.
  };

  class Connection {
   public:
    explicit Connection(int socket) : socket_(socket) {}

    void Enter(Stage stage) {
      since_ = Clock::now();
      stage_ = stage;
    }
    // Whether the client hung up while the server was working.
    bool abandoned() const { return abandoned_; }

    // What must last as long as the connection does.
    std::shared_ptr<const void> credentials;

   private:
    friend class HttpConnections;

    const int socket_;
    std::atomic<Stage> stage_ = Stage::kNew;
    std::atomic<Clock::time_point> since_ = Clock::now();
    std::atomic<bool> abandoned_ = false;
    bool ended_ = false;  // The mutex of HttpConnections guards these two.
    std::list<Connection>::iterator place_;
  };

  explicit HttpConnections(size_t limit);
  ~HttpConnections();

  // The socket must stay open until Remove() returns.
  Connection& Add(int socket);
  void Remove(Connection& connection);

 private:
  // A closed connection whose client may still be sending.
  struct Lingering {
    int socket;
    Clock::time_point until;
  };

  void End(Connection& connection) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void EndLongestWaiting() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Sweep();
  void DrainLingering(Clock::time_point until);

  const size_t limit_;
  Mutex mutex_;
  std::list<Connection> connections_ ABSL_GUARDED_BY(mutex_);
  size_t not_ended_ ABSL_GUARDED_BY(mutex_) = 0;
  std::vector<Lingering> lingering_ ABSL_GUARDED_BY(mutex_);
  std::jthread sweeper_;
};

}  // namespace linkcast
