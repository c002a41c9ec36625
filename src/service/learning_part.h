// Keeps a Learner's model, verdicts and recent activity in the state folder.
//
// Activity is saved a moment after the graph is fixed, so it can hold a few events that the log
// replays as well. After a crash those count twice, which no list would show.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <string_view>
#include <utility>

#include "learn/learner.h"
#include "store/state_part.h"

namespace linkcast {

class LearningPart final : public StatePart {
 public:
  struct Options {
    bool reset = false;  // Passes over what is stored.
    // Works off the learner's backlog, whose events the snapshot's graph already holds.
    std::function<void()> before_save;
  };

  LearningPart(Learner& learner, Options options)
      : learner_(learner), options_(std::move(options)) {}

  // Makes the next snapshot save it, even if the learner has heard nothing.
  void MarkUnsaved() { ++marks_; }

  std::string_view name() const override { return "learning"; }
  bool needs_graph() const override { return true; }
  uint64_t revision() const override { return learner_.revision() + marks_; }
  void Save(const SavedGraph& graph, CheckedWriter& out) override;
  absl::Status Restore(const GraphPtr& graph, CheckedReader& in) override;

 private:
  Learner& learner_;
  const Options options_;
  std::atomic<uint64_t> marks_ = 0;
};

}  // namespace linkcast
