#include "event/generator.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <utility>
#include <vector>

#include "base/page_array.h"
#include "base/prefetch.h"
#include "base/random.h"

namespace linkcast {
namespace {

constexpr uint64_t kMaxEdges = 100'000'000'000;
constexpr int64_t kStartMs = 1'700'000'000'000;
constexpr double kClosureShare = 0.62;
constexpr double kCommunityShare = 0.26;  // The rest go to popular nodes anywhere.
constexpr double kPopularityTail = 1.1;   // The exponent of its Pareto distribution.
// Nodes grow as this power of the edges. At 1 the young graph would be much denser than the old,
// and so much harder to predict that its AUC could hardly fall.
constexpr double kGrowth = 0.6;
constexpr int kAttempts = 8;  // Before a kind of edge gives way to a uniform pair.

// Some recent neighbours of a node. Closing triangles through these, in place of whole lists, keeps
// a node within one cache line.
struct alignas(64) Contacts {
  std::array<uint32_t, 14> nodes;
  uint32_t count;
  uint32_t community;

  void Add(uint32_t node, Random& random) {
    nodes[count < nodes.size() ? count++ : random.Below(nodes.size())] = node;
  }
  void Remove(uint32_t node) {
    count = std::remove(nodes.begin(), nodes.begin() + count, node) - nodes.begin();
  }
};

struct Pair {
  uint32_t u;
  uint32_t v;

  uint64_t key() const { return uint64_t{std::min(u, v)} << 32 | std::max(u, v); }
};

// Open addressing in one array of a fixed size, so that a look-up is one cache miss that can be
// prefetched. With absl::flat_hash_set, a large stream takes some 40% longer.
class EdgeSet {
 public:
  // A removed edge keeps its slot, so `insertions` counts all there will ever be.
  explicit EdgeSet(size_t insertions) : slots_(insertions + insertions / 2 + 1) {}

  // Each says whether the set changed. A node cannot be linked to itself.
  bool Insert(Pair pair) {
    return pair.u != pair.v && std::exchange(Find(pair), pair.key()) == kEmpty;
  }
  bool Erase(Pair pair) {
    uint64_t& slot = Find(pair);
    if (slot == kEmpty) return false;
    slot = kRemoved;
    return true;
  }
  const uint64_t* Home(Pair pair) const { return &slots_[HomeIndex(pair)]; }

 private:
  static constexpr uint64_t kEmpty = 0;
  static constexpr uint64_t kRemoved = ~uint64_t{0};

  size_t HomeIndex(Pair pair) const { return Random(pair.key()).Below(slots_.size()); }
  uint64_t& Find(Pair pair) {
    size_t i = HomeIndex(pair);
    while (slots_[i] != kEmpty && slots_[i] != pair.key()) i = i + 1 < slots_.size() ? i + 1 : 0;
    return slots_[i];
  }

  PageArray<uint64_t> slots_;
};

enum class Kind : uint8_t { kClosure, kCommunity, kPopular, kStranger };

// A pair that may become an edge. If it cannot, another of its kind takes its place.
struct Proposal {
  Pair pair{};
  Kind kind = Kind::kStranger;
  int failures = 0;
};

}  // namespace

class Generator::Growth {
 public:
  explicit Growth(const GeneratorOptions& options)
      : options_(options),
        drift_from_(std::llround(options.drift_at.value_or(1) * options.edges)),
        community_size_(12 + 5 * options.edges / options.nodes),
        random_(options.seed),
        contacts_(std::min<uint64_t>(options.nodes, options.edges + 1)),
        edges_(options.edges) {
    Arrive();
  }

  std::optional<GeneratedEvent> Next() {
    const bool remove = removed_ + 1 <= options_.removals * added_;
    if (!remove && added_ == options_.edges) return std::nullopt;
    const int64_t time_ms = kStartMs + 1000 * static_cast<int64_t>(added_ + removed_);
    const Pair pair = remove ? RemoveEdge() : AddEdge();
    return GeneratedEvent{pair.u, pair.v, remove, time_ms};
  }

 private:
  Pair AddEdge() {
    if (added_ == drift_from_) next_proposal_ = proposals_.size();
    const Pair pair = NodeIsDue() ? LinkNewcomer() : LinkMembers();
    contacts_[pair.u].Add(pair.v, random_);
    contacts_[pair.v].Add(pair.u, random_);
    ++added_;
    return pair;
  }

  Pair RemoveEdge() {
    // Edges can drop out of every list of contacts, so uniform pairs take a turn too.
    for (int attempt = 0;; attempt = (attempt + 1) % kAttempts) {
      const uint32_t u = AnyNode();
      const Pair pair{u, attempt + 1 < kAttempts ? ContactOf(u) : AnyNode()};
      if (!edges_.Erase(pair)) continue;
      contacts_[pair.u].Remove(pair.v);
      contacts_[pair.v].Remove(pair.u);
      ++removed_;
      return pair;
    }
  }

  // Nodes come early when those present would otherwise be linked too densely.
  bool NodeIsDue() const {
    if (alive_ == contacts_.size()) return false;
    const double due = contacts_.size() * std::pow((added_ + 1.0) / options_.edges, kGrowth);
    return alive_ < due || uint64_t{alive_} * (alive_ - 1) <= 16 * added_;
  }

  Pair LinkNewcomer() {
    const bool local = added_ < drift_from_ && places_left_ > 0;
    const uint32_t host = local ? PopularNear(alive_ - 1) : PopularNode();
    const Pair pair{Arrive(), host};
    edges_.Insert(pair);
    return pair;
  }

  uint32_t Arrive() {
    if (places_left_ == 0) {
      places_left_ = community_size_ / 2 + random_.Below(community_size_);
      first_tickets_.push_back(tickets_.size());
    }
    --places_left_;
    contacts_[alive_].community = first_tickets_.size() - 1;
    // Steps of the golden ratio cover the quantiles evenly, so that every seed has its hubs. The
    // cap keeps one newcomer from changing the character of the whole stream.
    quantile_ = std::fmod(quantile_ + std::numbers::phi, 1);
    const double popularity = std::pow(1 - quantile_, -1 / kPopularityTail);
    tickets_.insert(tickets_.end(), static_cast<size_t>(std::min(popularity, 100 + alive_ / 8.0)),
                    alive_);
    return alive_++;
  }

  Pair LinkMembers() {
    while (true) {
      if (next_proposal_ == proposals_.size()) Propose();
      Proposal& proposal = proposals_[next_proposal_++];
      const Pair pair = proposal.pair;
      if (edges_.Insert(pair)) {
        proposal.failures = 0;
        return pair;
      }
      proposal.failures = std::min(proposal.failures + 1, kAttempts);
    }
  }

  Kind DrawKind() {
    const double draw = random_.Unit();
    if (draw < kClosureShare) return Kind::kClosure;
    return draw < kClosureShare + kCommunityShare ? Kind::kCommunity : Kind::kPopular;
  }

  // Takes each step for all the proposals together, so that their cache misses overlap.
  void Propose() {
    for (auto& [pair, kind, failures] : proposals_) {
      if (failures == 0) kind = DrawKind();
      if (failures == kAttempts || added_ >= drift_from_) kind = Kind::kStranger;
      pair.u = kind == Kind::kStranger || random_.Below(2) == 0 ? AnyNode() : PopularNode();
      Prefetch(&contacts_[pair.u]);
    }
    for (auto& [pair, kind, failures] : proposals_) {
      pair.v = FirstStep(kind, pair.u);
      Prefetch(&contacts_[pair.v]);
    }
    for (auto& [pair, kind, failures] : proposals_) {
      if (kind == Kind::kClosure) pair.v = Introduce(pair.u, pair.v);
      Prefetch(&contacts_[pair.v]);
      Prefetch(edges_.Home(pair));
    }
    next_proposal_ = 0;
  }

  uint32_t FirstStep(Kind kind, uint32_t node) {
    if (kind == Kind::kClosure) return ContactOf(node);
    if (kind == Kind::kCommunity) return PopularNear(node);
    return kind == Kind::kPopular ? PopularNode() : AnyNode();
  }

  uint32_t AnyNode() { return random_.Below(alive_); }
  uint32_t PopularNode() { return tickets_[random_.Below(tickets_.size())]; }

  uint32_t PopularNear(uint32_t node) {
    const size_t community = contacts_[node].community;
    const size_t first = first_tickets_[community];
    const size_t end =
        community + 1 < first_tickets_.size() ? first_tickets_[community + 1] : tickets_.size();
    return tickets_[first + random_.Below(end - first)];
  }

  // A contact of `host`, by preference from the community of `guest` or one beside it.
  uint32_t Introduce(uint32_t guest, uint32_t host) {
    for (int redraws = 2;; --redraws) {
      const uint32_t contact = ContactOf(host);
      const uint32_t distance = std::max(guest, contact) - std::min(guest, contact);
      if (redraws == 0 || distance < community_size_) return contact;
    }
  }

  // The node itself if it has none.
  uint32_t ContactOf(uint32_t node) {
    const Contacts& contacts = contacts_[node];
    return contacts.count > 0 ? contacts.nodes[random_.Below(contacts.count)] : node;
  }

  const GeneratorOptions options_;
  const uint64_t drift_from_;
  const uint64_t community_size_;  // On average.
  Random random_;
  double quantile_ = random_.Unit();
  PageArray<Contacts> contacts_;
  // Each node as many times as it is popular. A community is a range of nodes, and so of tickets.
  std::vector<uint32_t> tickets_;
  std::vector<size_t> first_tickets_;
  EdgeSet edges_;
  std::array<Proposal, 32> proposals_;
  size_t next_proposal_ = proposals_.size();
  uint64_t places_left_ = 0;  // In the newest community.
  uint32_t alive_ = 0;
  uint64_t added_ = 0;
  uint64_t removed_ = 0;
};

absl::StatusOr<Generator> Generator::Create(const GeneratorOptions& options) {
  if (options.nodes < 2) return InvalidArgument("a graph needs at least 2 nodes");
  if (options.edges == 0) return InvalidArgument("a graph needs at least 1 edge");
  const uint64_t pairs = uint64_t{options.nodes} * (options.nodes - 1) / 2;
  if (options.edges > pairs) {
    return InvalidArgument("{} nodes have room for {} edges, not {}: ask for more nodes",
                           options.nodes, pairs, options.edges);
  }
  if (options.edges > kMaxEdges) return InvalidArgument("at most {} edges can be made", kMaxEdges);
  if (!(options.removals >= 0 && options.removals < 1)) {
    return InvalidArgument("the share of removals must be at least 0 and below 1");
  }
  if (options.drift_at && !(*options.drift_at >= 0 && *options.drift_at <= 1)) {
    return InvalidArgument("the point of drift must be a share from 0 to 1");
  }
  return Generator(options);
}

Generator::Generator(const GeneratorOptions& options)
    : growth_(std::make_unique<Growth>(options)) {}
Generator::Generator(Generator&&) noexcept = default;
Generator& Generator::operator=(Generator&&) noexcept = default;
Generator::~Generator() = default;

std::optional<GeneratedEvent> Generator::Next() { return growth_->Next(); }

}  // namespace linkcast
