// Keeps a Monitor's history, alarms and tuning in the state folder.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

#include "base/mutex.h"
#include "eval/monitor.h"
#include "store/state_part.h"

namespace linkcast {

class EvaluationPart final : public StatePart {
 public:
  explicit EvaluationPart(Monitor& monitor) : monitor_(monitor) {}

  // Takes the monitor's present state as the one to save. Any thread may call it.
  void Update() {
    const MutexLock one_at_a_time(update_mutex_);
    std::string bytes = monitor_.Save();
    const MutexLock lock(mutex_);
    if (bytes == bytes_) return;
    bytes_ = std::move(bytes);
    ++revision_;
  }

  std::string_view name() const override { return kEvaluationSection; }
  bool needs_graph() const override { return false; }
  uint64_t revision() const override {
    const MutexLock lock(mutex_);
    return revision_;
  }

  void Save(const SavedGraph& /*graph*/, CheckedWriter& out) override { out.PutBytes(Bytes()); }

  absl::Status Restore(const GraphPtr& /*graph*/, CheckedReader& in) override {
    RETURN_IF_ERROR(monitor_.Restore(in.TakeRest()));
    Update();
    return in.status();
  }

 private:
  std::string Bytes() const {
    const MutexLock lock(mutex_);
    return bytes_;
  }

  Monitor& monitor_;
  Mutex update_mutex_;
  mutable Mutex mutex_;  // The writer asks for the revision, so this is never held for long.
  std::string bytes_ ABSL_GUARDED_BY(mutex_) = monitor_.Save();
  uint64_t revision_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace linkcast
