#include "shard/pending_follows.h"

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

void PendingFollows::AppendVisible(std::string_view entries, NodeKey node,
                                   layout::ListHeader& header, std::string& visible) const {
  const ByOther* others = Find(node);
  if (others == nullptr) {
    visible += entries;
    return;
  }
  ForEachEntry(entries, [&](NodeKey other, Direction direction) {
    const auto found = others->find(absl::string_view(other.data(), other.size()));
    const Times pending = found != others->end() ? found->second : Times();
    const bool out = HasOut(direction) && pending.out == 0;
    const bool in = HasIn(direction) && pending.in == 0;
    header.out -= HasOut(direction) && !out ? 1 : 0;
    header.in -= HasIn(direction) && !in ? 1 : 0;
    header.size -= out || in ? 0 : 1;
    if (!out && !in) return;
    visible += kEntryBegin;
    visible += other;
    visible += static_cast<char>(kEntryEnd + (out ? 1 : 0) + (in ? 2 : 0));
  });
}

}  // namespace linkcast
