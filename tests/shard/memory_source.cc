#include "memory_source.h"

#include <bit>

#include "query/names.h"

namespace linkcast {

void MemorySource::Apply(std::span<const Event> events) {
  std::vector<Change> changes;
  graph_.Apply(events, &changes);
  version_ = graph_.Publish();
  const auto name = [&](NodeId node) {
    return std::string(node == kNoNode ? "" : graph().Name(node));
  };
  for (const Change& change : changes) {
    if (change.kind == ChangeKind::kIdReleased) continue;
    stream_.push_back({change.kind, name(change.source), name(change.target), change.time_ms,
                       change.history, change.edge_changed});
  }
  LayOut();
}

void MemorySource::LayOut() {
  for (auto& bucket : buckets_) bucket.clear();
  for (NodeId node = 0; node < graph().id_limit(); ++node) {
    if (!graph().IsKnown(node)) continue;
    Entries contacts;
    graph().ForEachContact(node, SIZE_MAX,
                           [&](NodeId other, Direction way) { contacts.emplace_back(other, way); });
    std::ranges::reverse(contacts);
    Put(layout::Field::kContacts, node, contacts, head_entries);

    std::map<Exclusion, Entries> excluded;
    graph().ForEachExcluded(node, [&](NodeId other, Exclusion why) {
      if (why == Exclusion::kBlockedBy && graph().Blocks(node, other)) return;
      excluded[why == Exclusion::kBlockedBy ? Exclusion::kBlocks : why].emplace_back(
          other, Direction::kOut);
      if (why == Exclusion::kDismissed || why == Exclusion::kUnfollowed) {
        Put(layout::Field::kListedBy, other, {{node, Direction::kOut}}, SIZE_MAX);
      }
    });
    Put(layout::Field::kBlocks, node, excluded[Exclusion::kBlocks], head_entries);
    Put(layout::Field::kDismissed, node, excluded[Exclusion::kDismissed], SIZE_MAX);
    Put(layout::Field::kUnfollowed, node, excluded[Exclusion::kUnfollowed], SIZE_MAX);
    if (graph().IsHidden(node)) {
      const std::string id = layout::StoredId(graph().Name(node));
      buckets_[layout::BucketOf(id)][layout::FieldName(layout::Field::kHidden, id)] = "";
    }
  }
}

void MemorySource::Put(layout::Field field, NodeId node, const Entries& entries, size_t in_head) {
  if (entries.empty()) return;
  const std::string owner = layout::StoredId(graph().Name(node));
  auto& bucket = buckets_[layout::BucketOf(owner)];
  const size_t older = entries.size() - std::min(entries.size(), in_head);
  layout::ListHeader header{
      .size = static_cast<uint32_t>(entries.size()),
      .chunks = static_cast<uint32_t>((older + chunk_entries - 1) / chunk_entries)};
  std::string head;
  for (size_t i = 0; i < entries.size(); ++i) {
    const auto [other, way] = entries[i];
    header.out += HasOut(way) ? 1 : 0;
    header.in += HasIn(way) ? 1 : 0;
    const std::string id = layout::StoredId(graph().Name(other));
    (i < older ? bucket[layout::ChunkName(field, owner, layout::ChunkOf(id, header.chunks))]
               : head) += '\xFF' + id + static_cast<char>(0xF8 + static_cast<int>(way));
  }
  const auto bytes = std::bit_cast<std::array<char, sizeof(header)>>(header);
  bucket[layout::FieldName(field, owner)] = std::string(bytes.begin(), bytes.end()) + head;
}

absl::Status MemorySource::Read(std::span<const FieldRead> reads, const Cancelled& /*cancelled*/,
                                const TakeValues& take) {
  ++trips;
  if (before_read) RETURN_IF_ERROR(before_read());
  for (size_t i = 0; i < reads.size(); ++i) {
    const auto& bucket = buckets_[reads[i].bucket];
    std::vector<std::optional<std::string_view>> values;
    for (const std::string& field : reads[i].fields) {
      const auto found = bucket.find(field);
      values.emplace_back();
      if (found != bucket.end()) values.back() = found->second;
    }
    fields_read += values.size();
    RETURN_IF_ERROR(take(i, values));
  }
  return absl::OkStatus();
}

absl::Status MemorySource::Scan(std::span<BucketCursor> cursors, std::string_view kinds,
                                const Cancelled& /*cancelled*/, const TakeField& take) {
  ++trips;
  for (BucketCursor& cursor : cursors) {
    for (const auto& [field, value] : buckets_[cursor.bucket]) {
      if (kinds.find(field.front()) != std::string_view::npos) RETURN_IF_ERROR(take(field, value));
    }
    cursor.ended = true;
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<std::string>> MemorySource::PopularNodes(
    size_t first, size_t count, const Cancelled& /*cancelled*/) {
  ++trips;
  std::vector<NodeId> nodes = NodesInNameOrder(graph(), &GraphVersion::ContactCount);
  std::ranges::stable_sort(nodes, std::greater(),
                           [&](NodeId node) { return graph().FollowerCount(node); });
  nodes.resize(std::min({nodes.size(), popular_nodes, first + count}));
  return NamesOf(graph(), std::span(nodes).subspan(std::min(first, nodes.size())));
}

absl::StatusOr<ChangePage> MemorySource::Changes(uint64_t after, const Cancelled& /*cancelled*/) {
  return ChangePage{.changes = {stream_.begin() + static_cast<ptrdiff_t>(after), stream_.end()},
                    .last = stream_.size()};
}

}  // namespace linkcast
