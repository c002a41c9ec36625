#include "shard/pending_follows.h"

#include <utility>
#include <vector>

namespace linkcast {

void PendingFollows::Add(const NamedChange& change) { Count(change, 1); }
void PendingFollows::Remove(const NamedChange& change) { Count(change, -1); }

void PendingFollows::Count(const NamedChange& change, int times) {
  if (change.kind != ChangeKind::kFollow) return;
  const std::string source = layout::StoredId(change.source);
  const std::string target = layout::StoredId(change.target);
  const int back = mode_ == EdgeMode::kUndirected ? times : 0;
  Count(source, target, {.out = times, .in = back});
  Count(target, source, {.out = back, .in = times});
}

void PendingFollows::Count(const std::string& node, const std::string& other, Times times) {
  ByOther& others = by_node_[node];
  Times& pending = others[other];
  pending.out += times.out;
  pending.in += times.in;
  if (pending.out == 0 && pending.in == 0) others.erase(other);
  if (others.empty()) by_node_.erase(node);
}

const PendingFollows::ByOther* PendingFollows::Find(NodeKey node) const {
  const auto found = by_node_.find(absl::string_view(node.data(), node.size()));
  return found == by_node_.end() ? nullptr : &found->second;
}

uint32_t PendingFollows::CountAt(NodeKey node) const {
  const ByOther* others = Find(node);
  return others == nullptr ? 0 : others->size();
}

void PendingFollows::HideIn(FetchedList& contacts) const {
  const ByOther* others = Find(contacts.owner);
  if (others == nullptr) return;
  for (auto& [other, direction] : contacts.entries) {
    const auto pending = others->find(absl::string_view(other.data(), other.size()));
    if (pending == others->end()) continue;
    const bool out = HasOut(direction) && pending->second.out == 0;
    const bool in = HasIn(direction) && pending->second.in == 0;
    contacts.header.out -= HasOut(direction) && !out ? 1 : 0;
    contacts.header.in -= HasIn(direction) && !in ? 1 : 0;
    direction = static_cast<Direction>((out ? 1 : 0) | (in ? 2 : 0));
  }
  contacts.header.size -= std::erase_if(contacts.entries, [](const layout::Entry& entry) {
    return entry.direction == Direction::kNone;
  });
}

}  // namespace linkcast
