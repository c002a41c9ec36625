#include "shard/recent_activity.h"

#include <algorithm>
#include <utility>

namespace linkcast {
namespace {

constexpr size_t kNotesPerLock = 128;
// Releasing numbers costs a pass over all rings, so many go at once.
constexpr NodeId kReleasedAtOnce = RecentActivity::kCapacity / 8;

}  // namespace

std::shared_lock<std::shared_mutex> RecentActivity::Read() const {
  const std::lock_guard turn(turnstile_);
  return std::shared_lock(mutex_);
}

NodeId RecentActivity::Find(NodeKey node) const {
  const auto found = numbers_.find(node);
  return found == numbers_.end() ? kNoNode : found->second;
}

void RecentActivity::Note(std::span<const NamedChange> changes) {
  std::vector<Change> numbered;
  for (size_t first = 0; first < changes.size(); first += kNotesPerLock) {
    const std::scoped_lock turn(turnstile_);
    const std::unique_lock lock(mutex_);
    numbered.clear();
    for (const NamedChange& change :
         changes.subspan(first, std::min(kNotesPerLock, changes.size() - first))) {
      NoteOne(change, numbered);
    }
    activity_.Note(numbered);
  }
}

void RecentActivity::NoteOne(const NamedChange& change, std::vector<Change>& numbered) {
  if (change.kind == ChangeKind::kFollow || change.kind == ChangeKind::kRepeat) {
    if (change.history || change.source == change.target) return;
    if (numbers_.size() + 2 > kCapacity) ReleaseIdlest(numbered);
    numbered.push_back({Use(change.source), Use(change.target), change.time_ms, change.kind});
  } else if (change.kind == ChangeKind::kNodeRemoved) {
    const NodeId number = Find(layout::StoredId(change.source));
    if (number != kNoNode) Release(number, numbered);
  } else if (change.kind == ChangeKind::kCleared) {
    for (NodeId number = 0; number < nodes_.size(); ++number) Release(number, numbered);
    numbered.push_back({.kind = ChangeKind::kCleared});
  }
}

NodeId RecentActivity::Use(const std::string& id) {
  std::string key = layout::StoredId(id);
  NodeId number = Find(key);
  if (number == kNoNode) {
    if (free_.empty()) {
      free_.push_back(nodes_.size());
      nodes_.emplace_back();
    }
    number = free_.back();
    free_.pop_back();
    nodes_[number].key = std::move(key);
    numbers_.emplace(nodes_[number].key, number);
  }
  nodes_[number].last_use = ++uses_;
  return number;
}

void RecentActivity::Release(NodeId number, std::vector<Change>& numbered) {
  if (nodes_[number].key.empty()) return;
  numbers_.erase(NodeKey(nodes_[number].key));
  nodes_[number] = {};
  free_.push_back(number);
  numbered.push_back({.source = number, .kind = ChangeKind::kIdReleased});
}

void RecentActivity::ReleaseIdlest(std::vector<Change>& numbered) {
  std::vector<std::pair<uint64_t, NodeId>> by_use;
  for (const auto& [key, number] : numbers_) by_use.emplace_back(nodes_[number].last_use, number);
  std::ranges::partial_sort(by_use, by_use.begin() + kReleasedAtOnce);
  for (const auto& [use, number] : std::span(by_use).first(kReleasedAtOnce)) {
    Release(number, numbered);
  }
}

}  // namespace linkcast
