// Keeps the lists of a share current in one sink, a short step at a time: it decides when to sweep,
// audit and try again. ListSupply decides what to write. For one thread, though each step makes its
// lists on several, and writes them on another while the next are made.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <future>
#include <optional>
#include <string>
#include <vector>

#include "base/cancel.h"
#include "publish/list_sink.h"
#include "publish/list_supply.h"
#include "publish/publish_options.h"

namespace linkcast {

class ListKeeper {
 public:
  using Clock = std::chrono::steady_clock;

  // `lists` and `sink` must outlive it. Sweeps begin `sweep_interval` apart at least.
  ListKeeper(ListSupply& lists, Clock::duration sweep_interval, ListSink& sink,
             Cancelled cancelled);

  void SetShare(const Share& share);
  // Does about a tenth of a second's work, or returns false if there is none for now.
  bool Step();

  const ListSupply& lists() const { return lists_; }
  const PublishCounts& counts() const { return counts_; }
  // Every list of the share is at least as new as the graph was at this moment.
  Clock::time_point current_as_of() const { return current_as_of_; }
  const std::string& problem() const { return problem_; }

 private:
  absl::StatusOr<bool> Work();
  void FindHolders();
  absl::Status Audit();
  absl::StatusOr<bool> MakeLists();
  absl::Status Rest(const std::string& inputs);
  absl::Status StartWriting(std::vector<ListWrite> writes);
  absl::Status FinishWriting();
  void Distrust();

  ListSupply& lists_;
  const Clock::duration sweep_interval_;
  ListSink& sink_;
  const Cancelled cancelled_;

  // Whether an audit has ended since the share changed or something failed. Sweeps wait for that.
  bool trusted_ = false;
  std::optional<Clock::time_point> audit_began_;
  Clock::time_point next_audit_;
  bool expects_late_writes_ = false;

  // ListSupply::Inputs() as of the start of the last sweep, unless another is needed.
  std::optional<std::string> swept_;
  Clock::time_point sweep_began_;
  size_t batch_size_;

  Clock::time_point next_search_;  // For the holders of nodes that have left.
  Clock::time_point next_check_;   // Of an idle sink.
  Clock::time_point next_try_;     // After a failure.

  PublishCounts counts_;
  Clock::time_point current_as_of_ = Clock::now();
  std::string problem_;

  std::vector<ListWrite> writes_;  // `writing_` has these and the sink while it is valid.
  std::future<absl::Status> writing_;
};

}  // namespace linkcast
