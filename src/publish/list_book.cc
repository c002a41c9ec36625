#include "publish/list_book.h"

#include <algorithm>
#include <cassert>
#include <iterator>
#include <optional>

#include "publish/list_json.h"

namespace linkcast {
namespace {

// The sink holds a list, and it must be written anew. No list has this hash, or 0.
constexpr uint64_t kDoubtfulList = 1;
// A link of a stored list that is no node of the graph, or whose id could not be read.
constexpr NodeId kStrangeLink = kNoNode - 1;
constexpr size_t kSweptOneIn = 4;

uint64_t EntryHash(std::string_view json) { return std::max(HashOfList(json), kDoubtfulList + 1); }

}  // namespace

ListBook::ListBook(GraphPtr graph, ListUsers users, size_t k)
    : graph_(std::move(graph)),
      users_(users),
      k_(k),
      entries_(graph_->id_limit()),
      links_(entries_.size() * k_, kNoNode) {}

size_t ListBook::MemoryBytes() const {
  const size_t ids = links_.capacity() + queues_[kUrgent].size() + queues_[kChanged].size();
  return entries_.capacity() * sizeof(Entry) + ids * sizeof(NodeId) +
         deletions_.size() * sizeof(ListWrite);
}

bool ListBook::HasList(NodeId node) const {
  if (node >= graph_->id_limit()) return false;
  return (users_ == ListUsers::kNodesWithEdges ? graph_->Degree(node)
                                               : graph_->ContactCount(node)) > 0;
}

bool ListBook::IsOurs(NodeId node) const { return HasList(node) && share_.Has(graph_->Name(node)); }

void ListBook::SetLinks(NodeId user, std::span<const NodeId> links) {
  const std::span<NodeId> kept = LinksOf(user);
  std::ranges::fill(kept, kNoNode);
  std::ranges::copy(links.first(std::min(links.size(), k_)), kept.begin());
}

bool ListBook::HoldsForbidden(NodeId user) {
  return std::ranges::any_of(LinksOf(user), [&](NodeId link) {
    return link != kNoNode &&
           (!graph_->IsKnown(link) || graph_->IsHidden(link) || graph_->IsExcluded(user, link));
  });
}

void ListBook::Advance(GraphPtr graph, std::span<const Change> changes) {
  const GraphPtr before = std::exchange(graph_, std::move(graph));
  entries_.resize(std::max<size_t>(entries_.size(), graph_->id_limit()));
  links_.resize(entries_.size() * k_, kNoNode);
  for (const Change& change : changes) Hear(change, *before);
}

void ListBook::Hear(const Change& change, const GraphVersion& before) {
  const auto touch_both = [&](Queue queue) {
    Touch(change.source, queue, before);
    Touch(change.target, queue, before);
  };
  switch (change.kind) {
    case ChangeKind::kFollow:
    case ChangeKind::kUnfollow:
    case ChangeKind::kUnblock:
      return touch_both(kChanged);
    case ChangeKind::kBlock:
    case ChangeKind::kDismiss:
      return touch_both(kUrgent);
    case ChangeKind::kHide:
    case ChangeKind::kNodeRemoved:
      leavers_.push_back(change.source);
      Touch(change.source, kUrgent, before);
      // Their lists may name it as a mutual neighbour, and it may have been their only contact.
      if (before.IsKnown(change.source)) {
        before.Contacts(change.source).ForEach([&](NodeId other) {
          Touch(other, kChanged, before);
        });
      }
      return;
    case ChangeKind::kCleared:
      for (NodeId node = 0; node < before.id_limit(); ++node) DeleteIfGone(node, before);
      return;
    case ChangeKind::kRepeat:
    case ChangeKind::kShow:
    case ChangeKind::kIdReleased:
      return;
  }
}

void ListBook::Touch(NodeId node, Queue queue, const GraphVersion& before) {
  if (HasList(node)) {
    Enqueue(node, queue);
  } else if (node < entries_.size()) {
    DeleteIfGone(node, before);
  }
}

void ListBook::DeleteIfGone(NodeId node, const GraphVersion& before) {
  Entry& entry = entries_[node];
  if ((entry.hash == 0 && entry.found == 0) || HasList(node)) return;
  const std::string_view name = before.Name(node);
  if (!share_.empty() && share_.Has(name)) {
    deletions_.push_back({.partition = share_.PartitionFor(name), .node = std::string(name)});
  }
  entry = {.written_in_audit = true, .queued = entry.queued};
  SetLinks(node, {});
}

void ListBook::Enqueue(NodeId node, Queue queue) {
  if (!std::exchange(entries_[node].queued[queue], true)) queues_[queue].push_back(node);
}

void ListBook::SetShare(Share share) {
  share_ = std::move(share);
  deletions_.clear();
}

void ListBook::FindHoldersOfLeavers() {
  if (leavers_.empty()) return;
  std::vector<bool> has_left(entries_.size());
  for (const NodeId node : std::exchange(leavers_, {})) {
    if (node < has_left.size()) has_left[node] = true;
  }
  for (size_t i = 0; i < links_.size(); ++i) {
    if (links_[i] < has_left.size() && has_left[links_[i]]) {
      Enqueue(static_cast<NodeId>(i / k_), kUrgent);
    }
  }
}

void ListBook::BeginSweep() { left_to_sweep_ = sweep_limit_ = graph_->id_limit(); }

std::vector<ListWrite> ListBook::TakeDeletions(size_t most) {
  const auto end = deletions_.begin() + static_cast<ptrdiff_t>(std::min(most, deletions_.size()));
  std::vector<ListWrite> taken(std::move_iterator(deletions_.begin()), std::move_iterator(end));
  deletions_.erase(deletions_.begin(), end);
  return taken;
}

std::vector<NodeId> ListBook::TakeDue(size_t most, bool may_sweep) {
  assert(!share_.empty() && !has_deletions());
  std::vector<NodeId> due;
  TakeQueued(kUrgent, most, due);
  const bool sweeps = may_sweep && is_sweeping();
  TakeQueued(kChanged, most - (sweeps ? (most - due.size()) / kSweptOneIn : 0), due);
  for (; sweeps && is_sweeping() && due.size() < most; --left_to_sweep_) {
    if (sweep_next_ >= sweep_limit_) sweep_next_ = 0;
    const auto node = static_cast<NodeId>(sweep_next_++);
    if (IsOurs(node)) due.push_back(node);
  }
  return due;
}

void ListBook::TakeQueued(Queue queue, size_t most, std::vector<NodeId>& due) {
  for (std::deque<NodeId>& nodes = queues_[queue]; !nodes.empty() && due.size() < most;
       nodes.pop_front()) {
    entries_[nodes.front()].queued[queue] = false;
    if (IsOurs(nodes.front())) due.push_back(nodes.front());
  }
}

void ListBook::Record(NodeId user, MadeList list, std::vector<ListWrite>& writes) {
  Entry& entry = entries_[user];
  const uint64_t hash = EntryHash(list.json);
  SetLinks(user, list.links);  // Even if it is the same: an audit cannot read every id.
  if (std::exchange(entry.hash, hash) == hash) return;
  entry.written_in_audit = true;
  const std::string_view name = graph_->Name(user);
  writes.push_back({share_.PartitionFor(name), std::string(name), std::move(list.json)});
}

void ListBook::BeginAudit() {
  assert(!has_deletions());
  strays_.clear();
  for (Entry& entry : entries_) entry = {.hash = entry.hash, .queued = entry.queued};
}

void ListBook::Found(uint32_t partition, std::string_view node, std::string_view json) {
  const NodeId user = graph_->FindAny(node).value_or(kNoNode);
  if (!HasList(user) || partition != share_.PartitionFor(node)) {
    if (json.empty()) {
      strays_.erase({partition, std::string(node)});
    } else {
      strays_.emplace(partition, node);
    }
    return;
  }
  Entry& entry = entries_[user];
  if (entry.written_in_audit) return;
  entry.found = json.empty() ? 0 : EntryHash(json);
  std::vector<NodeId> links;
  for (const std::string_view link : LinksOfList(json)) {
    const bool escaped = link.find('\\') != link.npos;
    links.push_back(escaped ? kStrangeLink : graph_->FindAny(link).value_or(kStrangeLink));
  }
  SetLinks(user, links);
}

bool ListBook::EndAudit() {
  bool differs = false;
  for (NodeId node = 0; node < entries_.size(); ++node) {
    Entry& entry = entries_[node];
    const uint64_t found = std::exchange(entry.found, 0);
    if (entry.written_in_audit) continue;
    if (found != entry.hash) {
      differs = true;
      // A user who is due may have just come back under a new id, after the scan saw the old list.
      const bool is_due = entry.queued[kUrgent] || entry.queued[kChanged];
      entry.hash = is_due && entry.hash == 0 ? kDoubtfulList : found;
    }
    if (found == 0) {
      SetLinks(node, {});
    } else if (HoldsForbidden(node)) {
      Enqueue(node, kUrgent);
    }
  }
  for (const auto& [partition, name] : std::exchange(strays_, {})) {
    const NodeId user = graph_->FindAny(name).value_or(kNoNode);
    if (!HasList(user) || partition != share_.PartitionFor(name)) {
      deletions_.push_back({.partition = partition, .node = name});
    } else if (!entries_[user].written_in_audit) {
      entries_[user].hash = kDoubtfulList;  // The user has come since the scan saw the key.
      differs = true;
    }
  }
  return differs;
}

}  // namespace linkcast
