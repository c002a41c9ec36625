#include "rank/why.h"

#include <optional>
#include <utility>

#include "score/explain.h"

namespace linkcast {
namespace {

constexpr size_t kTrendingPlaces = 48;
// Heat of 1 is one follower gained just now, which is no trend.
constexpr float kLeastTrendingHeat = 1.5;
// The search for a path of three steps reads this many edges, and passes over larger nodes.
constexpr uint32_t kPathSearchEdges = 4096;

bool IsTrending(const Activity& activity, NodeId node) {
  const auto leads = [&](Activity::Board board) {
    const Leaderboard& leaders = activity.board(board);
    return leaders.PlaceOf(node) < std::min(kTrendingPlaces, leaders.nodes().size()) &&
           activity.Of(node).heat_in[board] >= kLeastTrendingHeat;
  };
  return leads(Activity::kTrendingFast) || leads(Activity::kTrendingSlow);
}

}  // namespace

std::optional<Why> WhyByActivity(const Activity* activity, NodeId node) {
  if (activity == nullptr) return std::nullopt;
  const auto lock = activity->Read();
  if (IsTrending(*activity, node)) return Why::kTrending;
  const Leaderboard& active = activity->board(Activity::kActive);
  if (active.PlaceOf(node) < active.nodes().size()) return Why::kActive;
  return std::nullopt;
}

std::vector<Recommendation> WithReasons(Scorer& scorer, const GraphVersion& graph,
                                        std::span<const Link> links, const ReasonSources& sources) {
  const NodeId user = sources.user;
  const bool has_edge = user != kNoNode && graph.Degree(user) > 0;
  std::vector<Recommendation> list;
  list.reserve(links.size());
  // Those that may yet turn out to be similar, and their places in the list.
  std::vector<Link> unexplained;
  std::vector<size_t> places;
  for (const auto& [node, score] : links) {
    Reason reason = has_edge ? FindMutual(scorer, graph, user, node) : Reason();
    Why why = Why::kPopular;
    if (user != kNoNode && graph.Follows(node, user)) {
      why = Why::kFollowsYou;
    } else if (reason.mutual_count > 0) {
      why = Why::kMutual;
    } else if (list.size() < sources.from_index_count) {
      why = Why::kSimilar;
    } else if (const std::optional<Why> lately = WhyByActivity(sources.activity, node)) {
      why = *lately;
    } else if (has_edge && score > 0 && graph.Degree(node) <= kPathSearchEdges) {
      unexplained.push_back({node, score});
      places.push_back(list.size());
    }
    list.push_back({node, score, why, reason.mutual_count, std::move(reason.mutual)});
  }

  if (unexplained.empty()) return list;
  const std::vector<Reason> paths = Explain(scorer, graph, user, unexplained, 0, kPathSearchEdges);
  for (size_t i = 0; i < paths.size(); ++i) {
    if (!paths[i].path.empty()) list[places[i]].why = Why::kSimilar;
  }
  return list;
}

}  // namespace linkcast
