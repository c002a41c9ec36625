// linkcast's core, for programs that hold the graph themselves: no daemon, gRPC or Kafka. TopK and
// Score are exact, and equal to the daemon's exact answers.
//
// One thread at a time changes a Graph and publishes Snapshots. Any number of threads may read
// Snapshots meanwhile, and neither side waits for the other.
//
// Node ids are opaque strings. A node exists while it has an edge. A bad argument throws
// std::invalid_argument, which names it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace linkcast::api {

// What Graph::AddEdge(u, v) means, as the daemon's --edges does.
enum class EdgeMode : uint8_t {
  kUndirected,
  kEither,  // u follows v. Two nodes have an edge while either follows the other.
  kMutual,  // u follows v. Two nodes have an edge while both follow each other.
};

// Whether a Graph learns from its new edges, as the daemon's --learning says.
enum class Learning : uint8_t { kOff, kOn };

// Filters apply before the cut, so k links come back if k pass them.
struct Query {
  size_t k = 10;
  // "cn", "ra", "aa", "cra" or "cra-full", each also after "cf-" or "scf-"; a blend; or what
  // Snapshot::Tune() returned.
  std::string index = "scf-ra";
  std::vector<std::string> exclude{};
  std::optional<std::vector<std::string>> candidates{};  // Rank only these.
  double min_score = 0;
  std::optional<uint32_t> max_degree{};
  bool reasons = false;  // Fills in Link::mutual_count, mutual and path.
};

struct Link {
  std::string node;
  double score = 0;
  uint32_t mutual_count = 0;
  // The strongest three mutual neighbours: those of least degree.
  std::vector<std::string> mutual;
  // With no mutual neighbour, the two inner nodes of the strongest path to `node`.
  std::vector<std::string> path;
};

struct RecommendQuery {
  size_t k = 10;
  std::vector<std::string> exclude{};
  std::optional<std::vector<std::string>> candidates{};  // Rank only these.
};

struct Recommendation {
  std::string node;
  // Orders its list, and means nothing beyond it. 0 for a node that only fills the list up.
  double score = 0;
  // "follows_you", "mutual", "similar", "trending", "active" or "popular".
  std::string reason;
  uint32_t mutual_count = 0;
  std::vector<std::string> mutual;  // As in Link.
};

struct Recommendations {
  bool known = false;  // Whether the user follows or is followed.
  // What made the list: "learned", "blend", another index, "active", "trending" or "popular".
  std::string ranker;
  std::vector<Recommendation> links;  // Best first.
};

struct EvaluationOptions {
  // As Query::index. "auto" is tuned on each run's training edges.
  std::string index = "scf-ra";
  double probe = 0.1;  // The share of the edges that each run hides.
  uint32_t runs = 0;   // 0 suits the number to the size of the graph.
  uint32_t k = 10;
  uint64_t seed = 1;
  int threads = 0;  // 0 for all cores.
};

struct Evaluation {
  // The chance that a hidden edge outscores a pair that is no edge, ties counting half.
  double auc = 0;
  double auc_stderr = 0;
  // The share of a node's hidden edges that are in its top k.
  double recall_at_k = 0;
  double recall_at_k_stderr = 0;
};

// One immutable version of a graph. It is cheap to copy, and may outlive its Graph.
class Snapshot {
 public:
  Snapshot(const Snapshot&) = default;
  Snapshot& operator=(const Snapshot&) = default;

  // The number of edge additions and removals that led here.
  uint64_t version() const;
  size_t node_count() const;
  size_t edge_count() const;
  bool HasEdge(std::string_view u, std::string_view v) const;

  EdgeMode edge_mode() const;
  // Under kUndirected an edge is a follow each way.
  bool Follows(std::string_view source, std::string_view target) const;
  // Whether `other` is hidden, `node` has dismissed or unfollowed it, or either blocks the other.
  bool IsExcluded(std::string_view node, std::string_view other) const;

  // Whom to show `user` now. The list is full whenever enough nodes exist, for an unknown user too.
  // It never has the user, someone whom they follow, or a node that IsExcluded(). The follows and
  // exclusions are this Snapshot's; the model and the recent activity are its Graph's latest.
  Recommendations Recommend(std::string_view user, const RecommendQuery& query = {}) const;

  // Nodes that are not linked to `node` and score above zero, best first. Equal scores order by id:
  // shorter first, then bytewise. Empty for an unknown node.
  std::vector<Link> TopK(std::string_view node, const Query& query = {}) const;
  // Of two different nodes. 0 if either is unknown.
  double Score(std::string_view source, std::string_view target,
               std::string_view index = "scf-ra") const;

  // Hides edges at random, in a view of its own, and measures how well they are predicted. Nothing
  // if the graph is too small for that.
  std::optional<Evaluation> Evaluate(const EvaluationOptions& options = {}) const;
  // The name of the index with the best recall at k on this graph. Takes a few CPU-seconds.
  std::string Tune(size_t k = 10) const;

 private:
  friend class Graph;
  struct State;
  explicit Snapshot(std::shared_ptr<const State> state);

  std::shared_ptr<const State> state_;
};

// A simple undirected graph, with the follows behind its edges and whom not to recommend.
class Graph {
 public:
  // Nodes that are asked for often keep their scores, within `row_cache_bytes`, and follow changes
  // incrementally.
  explicit Graph(size_t row_cache_bytes = size_t{256} << 20);
  explicit Graph(EdgeMode mode, size_t row_cache_bytes = size_t{256} << 20);
  // With learning on, Publish() tests the rankers on the new edges and then trains the model on
  // them, and Recommend() uses the ranker that has lately done best.
  Graph(EdgeMode mode, Learning learning, size_t row_cache_bytes = size_t{256} << 20);
  // A Graph that was moved from may only be assigned to or destroyed.
  Graph(Graph&&) noexcept;
  Graph& operator=(Graph&&) noexcept;
  ~Graph();

  // Each says whether the graph changed. A self-loop never changes it. An id may not be empty.
  bool AddEdge(std::string_view u, std::string_view v);
  // The same, with when it happened, in milliseconds since 1970. Only learning reads the time. An
  // edge without one happened at the next Publish(), unless that has over 1,000 changes: then it is
  // part of a table being loaded, and teaches nothing.
  bool AddEdgeAt(std::string_view u, std::string_view v, int64_t time_ms);
  bool RemoveEdge(std::string_view u, std::string_view v);
  // Erases the node's edges, follows and exclusions, in both directions.
  bool RemoveNode(std::string_view node);

  // Exclusions keep nodes out of recommendations, and change no edge or score. They too say whether
  // the graph changed. A block holds both ways until it is taken back.
  bool Block(std::string_view source, std::string_view target);
  bool Unblock(std::string_view source, std::string_view target);
  // `source` does not want `target` again. Its latest 500 dismissals are kept, and the latest 250
  // nodes that it has unfollowed.
  bool Dismiss(std::string_view source, std::string_view target);
  // A hidden node is recommended to nobody.
  bool HideNode(std::string_view node);
  bool ShowNode(std::string_view node);

  // The index by which Recommend() ranks until another ranker does better, and always without
  // learning. It starts as a blend that suits most graphs; Snapshot::Tune() finds a better one.
  void SetRecommendIndex(std::string_view index);

  // The graph as it stands. Costs time in proportion to the changes since the last call.
  Snapshot Publish();
  // The last that was published. Any thread may call this, also during a change.
  Snapshot Latest() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace linkcast::api
