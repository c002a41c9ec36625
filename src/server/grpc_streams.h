// The two streaming calls. Each stream writes one message at a time and deletes itself at its end.
#pragma once

#include <grpcpp/support/server_callback.h>

#include <memory>
#include <set>
#include <string>
#include <utility>

#include "base/mutex.h"
#include "server/grpc_messages.h"
#include "server/tokens.h"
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
  // The open streams, which would otherwise hold up a shutdown, or outlive their tokens.
  class Registry {
   public:
    void EndAll() {
      const MutexLock lock(mutex_);
      ended_ = true;
      for (WatchStream* stream : streams_) stream->End(Stopping());
    }
    void EndRevoked(const TokenFiles& tokens) {
      const MutexLock lock(mutex_);
      for (WatchStream* stream : streams_) {
        absl::Status access = tokens.Check(Permission::kRead, stream->authorization_);
        if (!access.ok()) stream->End(std::move(access));
      }
    }

   private:
    friend class WatchStream;
    static absl::Status Stopping() { return absl::UnavailableError("the daemon is stopping"); }

    void Add(WatchStream* stream) {
      const MutexLock lock(mutex_);
      streams_.insert(stream);
      if (ended_) stream->End(Stopping());
    }
    void Remove(WatchStream* stream) {
      const MutexLock lock(mutex_);
      streams_.erase(stream);
    }

    Mutex mutex_;
    std::set<WatchStream*> streams_ ABSL_GUARDED_BY(mutex_);
    bool ended_ ABSL_GUARDED_BY(mutex_) = false;
  };

  WatchStream(Registry& registry, std::string authorization)
      : registry_(registry), authorization_(std::move(authorization)) {
    registry_.Add(this);
  }

  void Subscribe(Service& service, const absl::StatusOr<ListRequests>& requests) {
    auto subscription = service.Watch(requests, [this] { Advance({}); });
    if (!subscription.ok()) return End(subscription.status());
    Advance({.subscription = *std::move(subscription)});
  }

  void OnWriteDone(bool ok) override {
    Advance(
        {.write_done = true, .ending = ok ? absl::OkStatus() : absl::CancelledError("cancelled")});
  }
  void OnCancel() override { End(absl::CancelledError("cancelled")); }
  void OnDone() override {
    registry_.Remove(this);
    TakeSubscription().reset();  // Waits for a wake-up that is under way.
    delete this;
  }

 private:
  // What has happened to the stream.
  struct News {
    std::unique_ptr<WatchHub::Subscription> subscription;
    bool write_done = false;
    absl::Status ending;
  };

  void End(absl::Status status) { Advance({.ending = std::move(status)}); }

  // Takes in the news, then starts the next write or finishes, unless one of the two is under way.
  // Both happen in one hold of the lock: after it, another thread may finish and delete the stream.
  void Advance(News news) {
    absl::Status status;
    std::shared_ptr<const NamedList> list;
    {
      const MutexLock lock(mutex_);
      if (news.subscription) subscription_ = std::move(news.subscription);
      if (news.write_done) busy_ = false;
      ending_.Update(news.ending);
      if (busy_) return;
      status = ending_;
      if (status.ok() && subscription_) list = subscription_->Next();
      if (status.ok() && !list) return;
      busy_ = true;
    }
    if (list) status = WriteReply<v1::TopKResponse>(*list, bytes_);
    status.ok() ? StartWrite(&bytes_) : Finish(ToGrpc(status));
  }

  std::unique_ptr<WatchHub::Subscription> TakeSubscription() {
    const MutexLock lock(mutex_);
    return std::move(subscription_);
  }

  Registry& registry_;
  const std::string authorization_;
  grpc::ByteBuffer bytes_;  // Belongs to the write that is under way.

  Mutex mutex_;
  std::unique_ptr<WatchHub::Subscription> subscription_ ABSL_GUARDED_BY(mutex_);
  bool busy_ ABSL_GUARDED_BY(mutex_) = false;    // Writing, or finished.
  absl::Status ending_ ABSL_GUARDED_BY(mutex_);  // OK while the stream is to go on.
};

class EdgeStream : public StreamReactor {
 public:
  explicit EdgeStream(std::unique_ptr<EdgePages> pages) : pages_(std::move(pages)) { WriteNext(); }

  void OnWriteDone(bool ok) override {
    if (!ok) return Finish(grpc::Status::CANCELLED);
    if (pages_->done()) return Finish(grpc::Status::OK);
    WriteNext();
  }
  void OnDone() override { delete this; }

 private:
  void WriteNext() {
    const absl::StatusOr<EdgePage> page = pages_->Next();
    const absl::Status status =
        page.ok() ? WriteReply<v1::ListEdgesResponse>(*page, bytes_) : page.status();
    status.ok() ? StartWrite(&bytes_) : Finish(ToGrpc(status));
  }

  std::unique_ptr<EdgePages> pages_;
  grpc::ByteBuffer bytes_;
};

}  // namespace linkcast
