// The two streaming calls. Each stream writes one message at a time and deletes itself at its end.
#pragma once

#include <grpcpp/support/server_callback.h>

#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "server/grpc_messages.h"
#include "service/service.h"

namespace linkcast {

inline grpc::Status ToGrpc(const absl::Status& status) {
  if (status.ok()) return grpc::Status::OK;
  return {static_cast<grpc::StatusCode>(status.code()), std::string(status.message())};
}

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

  absl::Status Subscribe(Service& service, const v1::WatchRequest& request) {
    auto subscription = service.Watch(request, [this] { Advance(std::unique_lock(mutex_)); });
    if (!subscription.ok()) {
      End(subscription.status());
      return subscription.status();
    }
    std::unique_lock lock(mutex_);
    subscription_ = *std::move(subscription);
    Advance(std::move(lock));
    return absl::OkStatus();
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
      const std::shared_ptr<const v1::TopKResponse> message = subscription_->Next();
      if (!message) return;
      writing_ = true;
      lock.unlock();
      const absl::Status status = SerializeResponse(*message, bytes_);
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
  // `on_done` runs at the stream's end.
  EdgeStream(GraphPtr graph, std::function<void()> on_done)
      : graph_(std::move(graph)), on_done_(std::move(on_done)), left_(graph_->edge_count()) {
    message_.set_version(graph_->version());
    message_.set_total(left_);
    WriteNext();
  }

  void OnWriteDone(bool ok) override {
    if (!ok) return Finish(grpc::Status::CANCELLED);
    if (left_ == 0) return Finish(grpc::Status::OK);
    WriteNext();
  }
  void OnDone() override {
    on_done_();
    delete this;
  }

 private:
  static constexpr size_t kMessageBytes = 256 << 10;
  static constexpr size_t kFramingBytesPerEdge = 6;

  void WriteNext() {
    message_.clear_edges();
    for (size_t bytes = 0; left_ > 0 && bytes < kMessageBytes; --left_) {
      while (later_neighbors_.empty()) {
        source_ = next_source_++;
        graph_->ForEachNeighbor(source_, [&](NodeId neighbor) {
          if (neighbor > source_) later_neighbors_.push_back(neighbor);
        });
      }
      v1::Pair& edge = *message_.add_edges();
      edge.mutable_source()->assign(graph_->Name(source_));
      edge.mutable_target()->assign(graph_->Name(later_neighbors_.back()));
      later_neighbors_.pop_back();
      bytes += edge.source().size() + edge.target().size() + kFramingBytesPerEdge;
    }
    const absl::Status status = SerializeResponse(message_, bytes_);
    status.ok() ? StartWrite(&bytes_) : Finish(ToGrpc(status));
  }

  const GraphPtr graph_;
  const std::function<void()> on_done_;
  size_t left_;
  NodeId source_ = 0;
  NodeId next_source_ = 0;
  std::vector<NodeId> later_neighbors_;  // Of `source_`, and not sent yet.
  v1::ListEdgesResponse message_;
  grpc::ByteBuffer bytes_;
};

}  // namespace linkcast
