// The two streaming calls. Each stream writes one message at a time and deletes itself at its end.
#pragma once

#include <grpcpp/support/server_callback.h>

#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <utility>

#include "server/grpc_messages.h"
#include "service/service.h"

namespace linkcast {

using StreamReactor = grpc::ServerWriteReactor<grpc::ByteBuffer>;

// A stream that ends before its first message.
class RefusedStream : public StreamReactor {
 public:
  explicit RefusedStream(const absl::Status& status) { Finish(ToGrpc(status)); }
  void OnDone() override { delete this; }
};

class WatchStream : public StreamReactor {
 public:
  // The open streams, which would otherwise hold up a shutdown.
  class Registry {
   public:
    void EndAll() {
      const std::lock_guard lock(mutex_);
      ended_ = true;
      for (WatchStream* stream : streams_) stream->End(Stopping());
    }

   private:
    friend class WatchStream;
    static absl::Status Stopping() { return absl::UnavailableError("the daemon is stopping"); }

    void Add(WatchStream* stream) {
      const std::lock_guard lock(mutex_);
      streams_.insert(stream);
      if (ended_) stream->End(Stopping());
    }
    void Remove(WatchStream* stream) {
      const std::lock_guard lock(mutex_);
      streams_.erase(stream);
    }

    std::mutex mutex_;
    std::set<WatchStream*> streams_;
    bool ended_ = false;
  };

  explicit WatchStream(Registry& registry) : registry_(registry) { registry_.Add(this); }

  void Subscribe(Service& service, const absl::StatusOr<ListRequests>& requests) {
    auto subscription = service.Watch(requests, [this] { Advance(std::unique_lock(mutex_)); });
    if (!subscription.ok()) return End(subscription.status());
    std::unique_lock lock(mutex_);
    subscription_ = *std::move(subscription);
    Advance(std::move(lock));
  }

  void OnWriteDone(bool ok) override {
    std::unique_lock lock(mutex_);
    writing_ = false;
    if (!ok && !ending_) ending_ = absl::CancelledError("cancelled");
    Advance(std::move(lock));
  }
  void OnCancel() override { End(absl::CancelledError("cancelled")); }
  void OnDone() override {
    registry_.Remove(this);
    subscription_.reset();  // Waits for a wake-up that is under way.
    delete this;
  }

 private:
  void End(absl::Status status) {
    std::unique_lock lock(mutex_);
    if (!ending_) ending_ = std::move(status);
    Advance(std::move(lock));
  }

  // Starts the next write, or finishes, unless one of the two is under way.
  void Advance(std::unique_lock<std::mutex> lock) {
    if (writing_ || finished_) return;
    if (ending_) {
      finished_ = true;
      const grpc::Status status = ToGrpc(*ending_);
      lock.unlock();
      Finish(status);
    } else if (subscription_) {
      const std::shared_ptr<const NamedList> list = subscription_->Next();
      if (!list) return;
      writing_ = true;
      lock.unlock();
      const absl::Status status = WriteReply<v1::TopKResponse>(*list, bytes_);
      status.ok() ? StartWrite(&bytes_) : Finish(ToGrpc(status));
    }
  }

  Registry& registry_;
  std::mutex mutex_;
  std::unique_ptr<WatchHub::Subscription> subscription_;
  grpc::ByteBuffer bytes_;  // Belongs to the write that is under way.
  bool writing_ = false;
  std::optional<absl::Status> ending_;
  bool finished_ = false;
};

class EdgeStream : public StreamReactor {
 public:
  explicit EdgeStream(EdgePages pages) : pages_(std::move(pages)) { WriteNext(); }

  void OnWriteDone(bool ok) override {
    if (!ok) return Finish(grpc::Status::CANCELLED);
    if (pages_.done()) return Finish(grpc::Status::OK);
    WriteNext();
  }
  void OnDone() override { delete this; }

 private:
  void WriteNext() {
    const absl::Status status = WriteReply<v1::ListEdgesResponse>(pages_.Next(), bytes_);
    status.ok() ? StartWrite(&bytes_) : Finish(ToGrpc(status));
  }

  EdgePages pages_;
  grpc::ByteBuffer bytes_;
};

}  // namespace linkcast
