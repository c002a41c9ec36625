#include "shard/viewer.h"

#include <algorithm>
#include <utility>

#include "rank/eligibility.h"

namespace linkcast {
namespace {

// A search looks at so many more nodes than it needs, and then at this many times as many.
constexpr size_t kSpareNodes = 4;
constexpr size_t kSearchGrowth = 6;

}  // namespace

absl::StatusOr<Viewer> Viewer::Load(FetchedGraph& graph, std::string_view id) {
  const NodeKey user = graph.KeyOf(id);
  ASSIGN_OR_RETURN(FetchedExclusions exclusions, graph.LoadUser(user));
  return Viewer(graph, user, std::move(exclusions));
}

Viewer::Viewer(FetchedGraph& graph, NodeKey user, FetchedExclusions exclusions)
    : graph_(&graph),
      user_(user),
      blocks_(std::move(exclusions.blocks)),
      excluded_(exclusions.others.begin(), exclusions.others.end()) {
  NoteEntries();
}

void Viewer::NoteEntries() {
  ForEachEntry((*graph_)[user_].contacts.text,
               [&](NodeKey other, Direction direction) { contacts_[other] = direction; });
  ForEachEntry(blocks_.text, [&](NodeKey other, Direction /*direction*/) {
    blocked_.insert(other);
    excluded_.insert(other);
  });
}

absl::Status Viewer::Meet(std::span<const NodeKey> nodes) {
  RETURN_IF_ERROR(graph_->Load(nodes, FetchedGraph::kOnlyCounts));
  ASSIGN_OR_RETURN(const NodeKeySet known, graph_->KnownAmong(nodes));
  known_.insert(known.begin(), known.end());
  FetchedList& contacts = (*graph_)[user_].contacts;
  RETURN_IF_ERROR(graph_->LookUp(contacts, nodes));
  RETURN_IF_ERROR(graph_->LookUp(blocks_, nodes));
  if (!contacts.chunks.empty() || !blocks_.chunks.empty()) NoteEntries();
  return absl::OkStatus();
}

Direction Viewer::DirectionTo(NodeKey node) const {
  const auto found = contacts_.find(node);
  return found == contacts_.end() ? Direction::kNone : found->second;
}

bool Viewer::IsBlockedOrHidden(NodeKey node) const {
  return (*graph_)[node].hidden || blocked_.contains(node);
}

bool Viewer::RulesOut(NodeKey node) const {
  return node == user_ || excluded_.contains(node) || HasOut(DirectionTo(node));
}

bool Viewer::Allows(NodeKey node) const {
  return !RulesOut(node) && known_.contains(node) && !(*graph_)[node].hidden;
}

bool Viewer::Welcomes(NodeKey node) const {
  const layout::ListHeader& counts = (*graph_)[node].contacts.header;
  return Allows(node) &&
         !IsMassFollower({.followers = counts.in, .following = counts.out}, FollowsUser(node));
}

absl::StatusOr<std::vector<KeyLink>> Viewer::FirstThat(const Judge& judge, size_t count,
                                                       std::span<const KeyLink> ranked) {
  std::vector<KeyLink> kept;
  for (size_t part = count + kSpareNodes; kept.size() < count && !ranked.empty();
       part *= kSearchGrowth) {
    const std::span<const KeyLink> links = ranked.first(std::min(part, ranked.size()));
    ranked = ranked.subspan(links.size());
    RETURN_IF_ERROR(Meet(NodesOf(links)));
    for (const KeyLink& link : links) {
      if (kept.size() < count && judge(link.node)) kept.push_back(link);
    }
  }
  return kept;
}

absl::StatusOr<std::vector<KeyLink>> Viewer::TopThat(const Judge& judge, const Index& index,
                                                     size_t count, const KeyFilter& filter) {
  for (size_t k = count + kSpareNodes;; k *= kSearchGrowth) {
    ASSIGN_OR_RETURN(const std::vector<KeyLink> ranked, FetchTop(*graph_, user_, index, k, filter));
    ASSIGN_OR_RETURN(std::vector<KeyLink> kept, FirstThat(judge, count, ranked));
    if (kept.size() == count || ranked.size() < k) return kept;
    if (k > count + graph_->limits().degrees) {
      RETURN_IF_ERROR(graph_->NoteCut());
      return kept;
    }
  }
}

}  // namespace linkcast
