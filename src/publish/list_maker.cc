#include "publish/list_maker.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "eval/tuning.h"
#include "learn/learner.h"
#include "query/answer_json.h"

namespace linkcast {
namespace {

Queries::Options OptionsLike(const Queries::Options& served) {
  Queries::Options options{.work_budget = served.work_budget};
  options.limits.max_k = std::numeric_limits<uint32_t>::max();
  options.rows.memory_bytes = 0;
  return options;
}

// `json` is a line.
template <typename List>
MadeList ToMadeList(const GraphVersion& graph, const List& list, std::string json) {
  json.pop_back();
  MadeList made{.json = std::move(json)};
  made.links.reserve(list.links.size());
  for (const auto& link : list.links) {
    made.links.push_back(graph.FindAny(link.node).value_or(kNoNode));
  }
  return made;
}

}  // namespace

ListMaker::ListMaker(std::string index, uint32_t k, const Queries& served, const Learner* learner)
    : index_(std::move(index)),
      k_(k),
      served_(served),
      learner_(learner),
      queries_(OptionsLike(served.options())),
      recommender_(queries_, learner) {}

std::string ListMaker::Refresh() {
  const Index tuned = served_.auto_index();
  queries_.SetAutoIndex(tuned);
  if (!index_.empty()) return index_ == kAutoIndexName ? tuned.Name() : "";
  if (learner_ == nullptr) return tuned.Name();
  const LearningStatus learning = learner_->Status();
  return fmt::format("{} {} {} {}", tuned.Name(), recommender_.RankerName(), learning.lessons,
                     learner_->backlog());
}

absl::StatusOr<MadeList> ListMaker::Make(const GraphVersion& graph, NodeId user,
                                         const Cancelled& cancelled) {
  if (!index_.empty()) return MakeByIndex(graph, user, cancelled);
  const RecommendRequest request{.node = std::string(graph.Name(user)), .k = k_};
  ASSIGN_OR_RETURN(const RecommendedList list, recommender_.Recommend(graph, request, cancelled));
  return ToMadeList(graph, list, RecommendedAsJson(list));
}

// An index knows nothing of blocks and hidden nodes, but this list will be shown to someone. So it
// asks for more links until enough are left without those.
absl::StatusOr<MadeList> ListMaker::MakeByIndex(const GraphVersion& graph, NodeId user,
                                                const Cancelled& cancelled) {
  const auto is_forbidden = [&](const std::string& name) {
    const NodeId node = graph.FindAny(name).value_or(user);
    return node != user &&
           (graph.IsHidden(node) || graph.Blocks(user, node) || graph.Blocks(node, user));
  };
  ListRequest request{
      .node = std::string(graph.Name(user)), .k = k_, .index = index_, .reasons = true};
  for (;; request.k *= 2) {
    ASSIGN_OR_RETURN(NamedList list, queries_.TopK(graph, request, cancelled));
    const bool has_all = list.links.size() < request.k;
    std::erase_if(list.links, [&](const NamedLink& link) { return is_forbidden(link.node); });
    if (list.links.size() < k_ && !has_all) continue;
    list.links.resize(std::min<size_t>(list.links.size(), k_));
    for (NamedLink& link : list.links) {
      std::erase_if(link.mutual, is_forbidden);
      if (std::ranges::any_of(link.path, is_forbidden)) link.path.clear();
    }
    return ToMadeList(graph, list, ListAsJson(list, request.reasons));
  }
}

size_t ListMaker::LimitScratch(size_t bytes, const GraphVersion& graph) {
  ScorerPool& scorers = queries_.scorers();
  scorers.SetMemoryLimit(bytes);
  return std::max<size_t>(bytes / scorers.BytesOfOne(graph.id_limit()), 1);
}

}  // namespace linkcast
