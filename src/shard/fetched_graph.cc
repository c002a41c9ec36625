#include "shard/fetched_graph.h"

#include <algorithm>
#include <utility>

#include "shard/pending_follows.h"

namespace linkcast {
namespace {

using layout::Field;

// It bounds the replies that are held at once, and how long the store is kept from others.
constexpr size_t kReadsPerTrip = 2048;
// Fetching an entry costs about as much as this many edge visits in memory.
constexpr uint64_t kVisitsPerFetchedEntry = 8;
// A list's chunks can be divided anew between two trips, though hardly ever twice in a row.
constexpr int kTriesAtChunks = 4;

absl::Status CheckEntries(std::string_view text) {
  const bool is_framed = text.empty() || (text.front() == kEntryBegin &&
                                          static_cast<uint8_t>(text.back()) > kEntryEnd);
  if (is_framed) return absl::OkStatus();
  std::vector<layout::Entry> entries;
  return layout::ParseChunk(text, entries);  // For its error.
}

// The chunks that `list` has and those that it needs for `others`, or all of them.
std::vector<uint32_t> ChunksToHold(const FetchedList& list,
                                   std::optional<std::span<const NodeKey>> others) {
  const uint32_t count = list.header.chunks;
  std::vector<bool> needed(count, !others);
  for (const uint32_t chunk : list.chunks) needed[chunk] = true;
  if (others && count > 0) {
    for (const NodeKey other : *others) needed[layout::ChunkOf(other, count)] = true;
  }
  std::vector<uint32_t> chunks;
  for (uint32_t chunk = 0; chunk < count; ++chunk) {
    if (needed[chunk]) chunks.push_back(chunk);
  }
  return chunks;
}

}  // namespace

std::string NameOf(NodeKey node) {
  std::string scratch;
  return std::string(layout::PlainId(node, scratch));
}

bool NameLess(NodeKey a, NodeKey b) {
  std::string scratch_a;
  std::string scratch_b;
  a = layout::PlainId(a, scratch_a);
  b = layout::PlainId(b, scratch_b);
  return a.size() != b.size() ? a.size() < b.size() : a < b;
}

ReadLimits ReadLimits::ForBudget(uint64_t work_budget) {
  return {.lists = 2048,
          .degrees = 4096,
          .entries = std::min(work_budget / kVisitsPerFetchedEntry, ForExactAnswer().entries)};
}

// That takes some hundred megabytes at most.
ReadLimits ReadLimits::ForExactAnswer() {
  return {.lists = 100'000, .degrees = 100'000, .entries = 5'000'000, .exact = true};
}

FetchedGraph::FetchedGraph(NodeSource& source, const Options& options, const Cancelled& cancelled)
    : source_(source), mode_(source.edge_mode()), options_(options), cancelled_(cancelled) {}

FetchedNode& FetchedGraph::operator[](NodeKey node) {
  const auto [found, is_new] = nodes_.try_emplace(node);
  if (is_new) found->second.contacts.owner = node;
  return found->second;
}

FetchedGraph::Lists FetchedGraph::ContactsOf(std::span<const NodeKey> nodes) {
  Lists lists;
  lists.reserve(nodes.size());
  for (const NodeKey node : nodes) lists.push_back(&(*this)[node].contacts);
  return lists;
}

NodeKeys FetchedGraph::Neighbors(NodeKey node) {
  NodeKeys neighbors;
  ForEachNeighbor(node, [&](NodeKey neighbor) { neighbors.push_back(neighbor); });
  return neighbors;
}

absl::Status FetchedGraph::NoteCut() {
  exact_ = false;
  if (!limits().exact) return absl::OkStatus();
  return Error(
      absl::StatusCode::kFailedPrecondition,
      "exact: from a store, an exact answer may read {} lists a hop and {} entries in all, "
      "and this one needs more; ask without `exact`, or ask a daemon that holds the graph",
      limits().lists, limits().entries);
}

absl::Status FetchedGraph::Poll(uint64_t steps) {
  return poller_.StopAfter(steps) ? absl::CancelledError("cancelled") : absl::OkStatus();
}

absl::Status FetchedGraph::Read(std::span<const FieldRead> reads,
                                const NodeSource::TakeValues& take) {
  for (size_t first = 0; first < reads.size(); first += kReadsPerTrip) {
    if (cancelled_ && cancelled_()) return absl::CancelledError("cancelled");
    RETURN_IF_ERROR(source_.Read(
        reads.subspan(first, std::min(kReadsPerTrip, reads.size() - first)), cancelled_,
        [&](size_t i, NodeSource::Values values) { return take(first + i, values); }));
  }
  return absl::OkStatus();
}

FieldRead FetchedGraph::HeadRead(NodeKey node) const {
  FieldRead read{layout::BucketOf(node), {layout::FieldName(Field::kContacts, node)}};
  if (options_.reads_hidden) read.fields.push_back(layout::FieldName(Field::kHidden, node));
  return read;
}

// `values` are those of a HeadRead().
absl::Status FetchedGraph::TakeNode(FetchedNode& node, uint32_t newest, NodeSource::Values values) {
  node.is_read = true;
  node.hidden = options_.reads_hidden && values[1].has_value();
  return TakeList(node.contacts, newest, values.first(1));
}

// `values` are a head and then some of its chunks.
absl::Status FetchedGraph::TakeList(FetchedList& list, uint32_t newest, NodeSource::Values values) {
  const PendingFollows* pending = list.field == Field::kContacts ? options_.pending : nullptr;
  const std::string_view head = values[0].value_or("");
  ASSIGN_OR_RETURN(list.header, layout::ParseHeader(head));
  list.newest = newest;
  list.chunks.clear();
  if (pending != nullptr) newest += pending->CountAt(list.owner);
  const std::string_view entries = head.substr(std::min(head.size(), sizeof(layout::ListHeader)));
  const std::string_view kept = LastEntries(entries, newest);
  list.has_whole_head = kept.size() == entries.size();

  size_t bytes = kept.size();
  for (const auto& chunk : values.subspan(1)) bytes += chunk.value_or("").size();
  std::string& text = texts_.emplace_back();
  text.reserve(bytes);
  const auto append = [&](std::string_view part) {
    if (pending != nullptr) {
      pending->AppendVisible(part, list.owner, list.header, text);
    } else {
      text += part;
    }
    return CheckEntries(part);
  };
  RETURN_IF_ERROR(append(kept));
  list.head_bytes = text.size();
  for (const auto& chunk : values.subspan(1)) RETURN_IF_ERROR(append(chunk.value_or("")));
  list.text = text;

  entries_read_ +=
      std::min<uint64_t>(list.header.size, newest + (values.size() - 1) * layout::kChunkEntries);
  return limits().exact && entries_read_ > limits().entries ? NoteCut() : absl::OkStatus();
}

absl::Status FetchedGraph::Load(std::span<const NodeKey> nodes, uint32_t newest) {
  std::vector<FetchedNode*> lacking;
  std::vector<FieldRead> reads;
  for (const NodeKey key : nodes) {
    FetchedNode& node = (*this)[key];
    if (node.Has(newest)) continue;
    lacking.push_back(&node);
    reads.push_back(HeadRead(key));
  }
  return Read(reads, [&](size_t i, NodeSource::Values values) {
    return TakeNode(*lacking[i], newest, values);
  });
}

absl::StatusOr<FetchedExclusions> FetchedGraph::LoadUser(NodeKey user) {
  FieldRead read = HeadRead(user);
  const size_t first = read.fields.size();
  for (const Field field : {Field::kBlocks, Field::kDismissed, Field::kUnfollowed}) {
    read.fields.push_back(layout::FieldName(field, user));
  }
  FetchedExclusions exclusions{.blocks = {.owner = user, .field = Field::kBlocks}};
  const auto take = [&](size_t /*read*/, NodeSource::Values values) {
    RETURN_IF_ERROR(TakeNode((*this)[user], layout::kHeadEntries, values));
    RETURN_IF_ERROR(TakeList(exclusions.blocks, layout::kHeadEntries, values.subspan(first, 1)));
    std::vector<layout::Entry> others;
    for (const auto& head : values.subspan(first + 1)) {
      RETURN_IF_ERROR(layout::ParseHead(Keep(head.value_or("")), others).status());
    }
    for (const layout::Entry& other : others) exclusions.others.push_back(other.stored_id);
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(Read({&read, 1}, take));
  return exclusions;
}

absl::StatusOr<NodeKeySet> FetchedGraph::KnownAmong(std::span<const NodeKey> nodes) {
  NodeKeySet known;
  NodeKeys doubtful;
  std::vector<FieldRead> reads;
  for (const NodeKey node : nodes) {
    if ((*this)[node].contacts.header.size > 0) {
      known.insert(node);
      continue;
    }
    doubtful.push_back(node);
    FieldRead& read = reads.emplace_back(FieldRead{layout::BucketOf(node), {}});
    for (const Field field : layout::kNodeFields) {
      if (field != Field::kContacts) read.fields.push_back(layout::FieldName(field, node));
    }
  }
  RETURN_IF_ERROR(Read(reads, [&](size_t i, NodeSource::Values values) {
    const auto is_there = [](const auto& value) { return value.has_value(); };
    if (std::ranges::any_of(values, is_there)) known.insert(doubtful[i]);
    return absl::OkStatus();
  }));
  return known;
}

absl::Status FetchedGraph::LookUp(FetchedList& list, std::span<const NodeKey> others) {
  ASSIGN_OR_RETURN(const Lists unread, ReadChunks({&list}, others, UINT64_MAX));
  if (unread.empty()) return absl::OkStatus();
  return absl::UnavailableError("a list in the store kept changing while it was read; try again");
}

absl::StatusOr<FetchedGraph::Lists> FetchedGraph::ReadChunks(
    Lists lists, std::optional<std::span<const NodeKey>> others, uint64_t most_entries) {
  Lists unread;
  for (int tries = 0; tries < kTriesAtChunks && !lists.empty(); ++tries) {
    std::vector<ChunkPlan> plans;
    for (FetchedList* list : std::exchange(lists, {})) {
      if (list->is_whole()) continue;
      RETURN_IF_ERROR(Poll(others ? others->size() : 0));
      std::vector<uint32_t> chunks = ChunksToHold(*list, others);
      if (chunks != list->chunks) plans.push_back({list, std::move(chunks)});
    }
    std::ranges::stable_sort(plans, {}, [](const ChunkPlan& plan) { return plan.chunks.size(); });
    size_t fitting = 0;
    for (; fitting < plans.size(); ++fitting) {
      const uint64_t entries = plans[fitting].chunks.size() * layout::kChunkEntries;
      if (chunk_entries_read_ + entries > most_entries) break;
      chunk_entries_read_ += entries;
    }
    for (const ChunkPlan& plan : std::span(plans).subspan(fitting)) unread.push_back(plan.list);
    RETURN_IF_ERROR(ReadPlanned(std::span(plans).first(fitting), lists));
  }
  unread.insert(unread.end(), lists.begin(), lists.end());
  return unread;
}

// A list whose number of chunks has changed keeps only its head, and is added to `moved`.
absl::Status FetchedGraph::ReadPlanned(std::span<const ChunkPlan> plans, Lists& moved) {
  std::vector<FieldRead> reads;
  for (const auto& [list, chunks] : plans) {
    FieldRead& read = reads.emplace_back(
        FieldRead{layout::BucketOf(list->owner), {layout::FieldName(list->field, list->owner)}});
    for (const uint32_t chunk : chunks) {
      read.fields.push_back(layout::ChunkName(list->field, list->owner, chunk));
    }
  }
  return Read(reads, [&](size_t i, NodeSource::Values values) -> absl::Status {
    FetchedList& list = *plans[i].list;
    ASSIGN_OR_RETURN(const layout::ListHeader now, layout::ParseHeader(values[0].value_or("")));
    if (now.chunks != list.header.chunks) {
      moved.push_back(&list);
      return TakeList(list, layout::kHeadEntries, values.first(1));
    }
    RETURN_IF_ERROR(TakeList(list, layout::kHeadEntries, values));
    list.chunks = plans[i].chunks;
    return absl::OkStatus();
  });
}

}  // namespace linkcast
