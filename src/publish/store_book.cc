#include "publish/store_book.h"

#include <algorithm>
#include <iterator>

#include "publish/list_json.h"

namespace linkcast {
namespace {

constexpr size_t kPlacesPerSweptUser = 4;

uint64_t HashOfStoredList(std::string_view json) {
  return json.empty() ? 0 : std::max<uint64_t>(HashOfList(json), 1);
}

}  // namespace

size_t StoreBook::MemoryBytes() const {
  size_t waiting = 0;
  for (const std::deque<std::string>& queue : queues_) waiting += queue.size();
  return entries_.capacity() * sizeof(decltype(entries_)::value_type) +
         mention_count_ * sizeof(uint32_t) + waiting * sizeof(std::string);
}

void StoreBook::Hear(std::span<const NamedChange> changes) {
  for (const NamedChange& change : changes) {
    const auto touch_both = [&](Queue queue) {
      Touch(change.source, queue);
      Touch(change.target, queue);
    };
    switch (change.kind) {
      case ChangeKind::kFollow:
      case ChangeKind::kUnfollow:
      case ChangeKind::kUnblock:
        touch_both(kChanged);
        break;
      case ChangeKind::kBlock:
      case ChangeKind::kDismiss:
        touch_both(kUrgent);
        break;
      case ChangeKind::kHide:
      case ChangeKind::kNodeRemoved:
        leavers_.insert(MentionOf(change.source));
        Touch(change.source, kUrgent);
        break;
      case ChangeKind::kRepeat:  // The sweep that follows any change sees to these.
      case ChangeKind::kShow:
      case ChangeKind::kCleared:
      case ChangeKind::kIdReleased:
        break;
    }
  }
}

void StoreBook::Touch(const std::string& user, Queue queue) {
  if (IsOurs(user)) Enqueue(user, entries_[user], queue);
}

void StoreBook::Enqueue(const std::string& user, Entry& entry, Queue queue) {
  if (!std::exchange(entry.queued[queue], true)) queues_[queue].push_back(user);
}

void StoreBook::SetShare(Share share) {
  share_ = std::move(share);
  deletions_.clear();
  absl::erase_if(entries_, [&](const auto& entry) { return !IsOurs(entry.first); });
  for (std::deque<std::string>& queue : queues_) {
    std::erase_if(queue, [&](const std::string& user) { return !IsOurs(user); });
  }
  CountMentions();
}

void StoreBook::SetMentions(Entry& entry, std::string_view json) {
  mention_count_ -= entry.mentions.size();
  entry.mentions = MentionsInList(json);
  mention_count_ += entry.mentions.size();
}

void StoreBook::CountMentions() {
  mention_count_ = 0;
  for (const auto& [user, entry] : entries_) mention_count_ += entry.mentions.size();
}

void StoreBook::FindHoldersOfLeavers() {
  if (leavers_.empty()) return;
  const auto has_left = [&](uint32_t mention) { return leavers_.contains(mention); };
  for (auto& [user, entry] : entries_) {
    if (std::ranges::any_of(entry.mentions, has_left)) Enqueue(user, entry, kUrgent);
  }
  leavers_.clear();
}

void StoreBook::BeginSweep() {
  for (auto& [user, entry] : entries_) entry.swept = false;
}

void StoreBook::Sweep(std::string_view user) {
  if (!IsOurs(user)) return;
  auto& [name, entry] = *entries_.try_emplace(std::string(user)).first;
  if (!std::exchange(entry.swept, true)) Enqueue(name, entry, kSwept);
}

void StoreBook::EndSweep() {
  for (auto& [user, entry] : entries_) {
    if (!entry.swept) Enqueue(user, entry, kSwept);
  }
}

std::vector<ListWrite> StoreBook::TakeDeletions(size_t most) {
  const auto first = deletions_.end() - static_cast<ptrdiff_t>(std::min(most, deletions_.size()));
  std::vector<ListWrite> taken(std::make_move_iterator(first),
                               std::make_move_iterator(deletions_.end()));
  deletions_.erase(first, deletions_.end());
  return taken;
}

std::vector<std::string> StoreBook::TakeDue(size_t most, bool may_sweep) {
  std::vector<std::string> due;
  TakeQueued(kUrgent, most, due);
  const size_t kept = may_sweep ? (most - due.size()) / kPlacesPerSweptUser : 0;
  TakeQueued(kChanged, most - std::min(kept, swept_waiting()), due);
  if (may_sweep) TakeQueued(kSwept, most, due);
  // Of two lists of one user that were made at once, nobody could tell which is the newer.
  std::ranges::sort(due);
  due.erase(std::ranges::unique(due).begin(), due.end());
  return due;
}

void StoreBook::TakeQueued(Queue queue, size_t most, std::vector<std::string>& due) {
  for (auto& users = queues_[queue]; !users.empty() && due.size() < most; users.pop_front()) {
    entries_[users.front()].queued[queue] = false;
    due.push_back(std::move(users.front()));
  }
}

void StoreBook::PutBack(std::span<const std::string> users) {
  for (const std::string& user : users) Touch(user, kUrgent);
}

void StoreBook::Record(const std::string& user, std::string json, std::vector<ListWrite>& writes) {
  Entry& entry = entries_[user];
  const uint64_t hash = HashOfStoredList(json);
  entry.gone = json.empty();
  if (std::exchange(entry.hash, hash) != hash) {
    SetMentions(entry, json);
    entry.written_in_audit = true;
    writes.push_back({share_.PartitionFor(user), user, std::move(json)});
  }
  if (entry.is_spare() && !auditing_) entries_.erase(user);
}

void StoreBook::BeginAudit() {
  auditing_ = true;
  strays_.clear();
  for (auto& [user, entry] : entries_) {
    entry.found = 0;
    entry.written_in_audit = false;
  }
}

void StoreBook::Found(uint32_t partition, std::string_view node, std::string_view json) {
  if (partition != share_.PartitionFor(node)) {
    if (json.empty()) {
      strays_.erase({partition, std::string(node)});
    } else {
      strays_.emplace(partition, node);
    }
    return;
  }
  Entry& entry = entries_[std::string(node)];
  if (entry.written_in_audit) return;
  entry.found = HashOfStoredList(json);
  SetMentions(entry, json);
}

bool StoreBook::EndAudit() {
  auditing_ = false;
  bool differs = false;
  for (auto& [user, entry] : entries_) {
    const uint64_t found = std::exchange(entry.found, 0);
    if (entry.written_in_audit || found == entry.hash) continue;
    differs = true;
    entry.hash = found;
    if (entry.gone) Enqueue(user, entry, kUrgent);
  }
  absl::erase_if(entries_, [](const auto& entry) { return entry.second.is_spare(); });
  CountMentions();
  for (const auto& [partition, node] : std::exchange(strays_, {})) {
    deletions_.push_back({.partition = partition, .node = node});
  }
  return differs;
}

}  // namespace linkcast
