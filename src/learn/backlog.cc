#include "learn/backlog.h"

#include <algorithm>

namespace linkcast {
namespace {

// Copying so many follows and nodes takes about a tenth of a second and 60 MB.
constexpr size_t kCheapToCopy = 3'000'000;
// Links on a graph that cannot be copied are ranked on their segment's start, so it is short.
constexpr size_t kSegmentOnACopy = 400'000;
constexpr size_t kSegmentInPlace = 32'000;
constexpr size_t kSegmentsWithStart = 3;
constexpr size_t kChangesKept = 800'000;
constexpr size_t kBulkChanges = 1000;

bool IsEvent(const Change& change) {
  return change.kind == ChangeKind::kFollow || change.kind == ChangeKind::kRepeat;
}

bool Erases(const Change& change) {
  return change.kind == ChangeKind::kNodeRemoved || change.kind == ChangeKind::kIdReleased ||
         change.kind == ChangeKind::kCleared;
}

size_t MostChanges(const Segment& segment) {
  return segment.start && IsCheapToCopy(*segment.start) ? kSegmentOnACopy : kSegmentInPlace;
}

}  // namespace

bool IsCheapToCopy(const GraphVersion& graph) {
  const size_t follows = graph.is_directed() ? graph.follow_count() : graph.edge_count();
  return follows + graph.id_limit() <= kCheapToCopy;
}

void Backlog::Add(const Publication& publication) {
  const std::span<const Change> changes = publication.changes;
  const bool bulk = changes.size() > kBulkChanges;
  const auto is_history = [&](const Change& change) {
    return change.history || (bulk && change.time_ms == kNoTime);
  };
  const bool live = std::ranges::any_of(
      changes, [&](const Change& change) { return IsEvent(change) && !is_history(change); });
  // With nothing live in it, it is kept whole only where that lets a segment go on.
  const bool whole = live || (last_is_open && !bulk);
  if (!whole) last_is_open = false;
  if (!whole && std::ranges::none_of(changes, Erases)) {
    if (end) end = publication.after;
    return;
  }

  if (!last_is_open) segments.push_back({whole ? publication.before : nullptr});
  std::vector<Change>& kept = segments.back().changes;
  const size_t old_size = kept.size();
  if (whole) {
    kept.insert(kept.end(), changes.begin(), changes.end());
  } else {
    std::ranges::copy_if(changes, std::back_inserter(kept), Erases);
  }
  for (Change& change : std::span(kept).subspan(old_size)) {
    change.history = is_history(change);
    if (change.time_ms == kNoTime) change.time_ms = publication.arrival_ms;
  }
  size += kept.size() - old_size;
  end = publication.after;
  last_is_open = whole && kept.size() < MostChanges(segments.back());

  if (segments.size() > kSegmentsWithStart) {
    segments[segments.size() - 1 - kSegmentsWithStart].start = nullptr;
  }
  while (size - segments.front().changes.size() >= kChangesKept) {
    size -= segments.front().changes.size();
    segments.pop_front();
    has_gap = true;
  }
}

}  // namespace linkcast
