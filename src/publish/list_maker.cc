#include "publish/list_maker.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "eval/tuning.h"
#include "learn/learner.h"
#include "query/answer_json.h"
#include "query/names.h"
#include "rank/index_ranker.h"

namespace linkcast {
namespace {

Queries::Options OptionsLike(const Queries::Options& served) {
  Queries::Options options{.work_budget = served.work_budget};
  options.limits.max_k = std::numeric_limits<uint32_t>::max();
  options.rows.memory_bytes = 0;
  return options;
}

std::string WithoutNewline(std::string line) {
  line.pop_back();
  return line;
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
  MadeList made{.json = WithoutNewline(RecommendedAsJson(list))};
  for (const NamedRecommendation& link : list.links) {
    made.links.push_back(graph.FindAny(link.node).value_or(kNoNode));
  }
  return made;
}

// An index knows nothing of blocks and hidden nodes, but this list will be shown to someone. So it
// asks for more links until enough are left without those.
absl::StatusOr<MadeList> ListMaker::MakeByIndex(const GraphVersion& graph, NodeId user,
                                                const Cancelled& cancelled) {
  const auto is_forbidden = [&](NodeId node) {
    return graph.IsHidden(node) || graph.Blocks(user, node) || graph.Blocks(node, user);
  };
  ASSIGN_OR_RETURN(const Index index, queries_.Resolve(index_));
  const ScorerPool::Loan scorer(queries_.scorers());
  const WorkLimit limit{queries_.options().work_budget, cancelled};
  Listing listing{.index = index, .node = user};
  std::vector<Link>& links = listing.ranking.links;
  for (size_t asked = k_;; asked *= 2) {
    const TopKQuery query{.k = std::min<size_t>(asked, graph.node_count()), .limit = limit};
    ASSIGN_OR_RETURN(listing.ranking, IndexRanker(index).TopK(*scorer, graph, user, query));
    const bool has_all = links.size() < asked;
    std::erase_if(links, [&](const Link& link) { return is_forbidden(link.node); });
    if (links.size() >= k_ || has_all) break;
  }
  links.resize(std::min<size_t>(links.size(), k_));

  listing.reasons = Explain(*scorer, graph, user, links, kMaxMutual, limit.budget);
  for (Reason& reason : listing.reasons) {
    std::erase_if(reason.mutual, is_forbidden);
    if (std::ranges::any_of(reason.path, is_forbidden)) reason.path.clear();
  }
  const NamedList list = ToNames(graph, graph.Name(user), listing);
  MadeList made{.json = WithoutNewline(ListAsJson(list, /*reasons=*/true))};
  for (const Link& link : links) made.links.push_back(link.node);
  return made;
}

size_t ListMaker::LimitScratch(size_t bytes, const GraphVersion& graph) {
  ScorerPool& scorers = queries_.scorers();
  scorers.SetMemoryLimit(bytes);
  return std::max<size_t>(bytes / scorers.BytesOfOne(graph.id_limit()), 1);
}

}  // namespace linkcast
