#include "shard/popular_fill.h"

#include <algorithm>
#include <string>

#include "shard/bucket_scan.h"

namespace linkcast {
namespace {

// The first trip asks for so many more popular nodes than are lacking.
constexpr size_t kSparePopular = 16;
constexpr uint32_t kBucketsPerFillTrip = 256;

class PopularFill {
 public:
  PopularFill(Viewer& viewer, const KeyFilter& filter, size_t k, std::vector<KeyLink>& links)
      : viewer_(viewer), graph_(viewer.graph()), filter_(filter), k_(k), links_(links) {
    for (const KeyLink& link : links) seen_.insert(link.node);
  }

  absl::Status Run() {
    if (filter_.candidates) {
      RETURN_IF_ERROR(Offer(NodeKeys(filter_.candidates->begin(), filter_.candidates->end())));
    } else {
      RETURN_IF_ERROR(OfferPopular());
      RETURN_IF_ERROR(OfferScanned());
    }
    Append(welcome_);
    Append(mass_followers_);
    return absl::OkStatus();
  }

 private:
  bool HasEnough() const { return links_.size() + welcome_.size() >= k_; }

  absl::Status Offer(NodeKeys nodes) {
    std::erase_if(nodes, [&](NodeKey node) {
      return !filter_.Admits(node) || viewer_.RulesOut(node) || !seen_.insert(node).second;
    });
    RETURN_IF_ERROR(viewer_.Meet(nodes));
    for (const NodeKey node : nodes) {
      if (!viewer_.Allows(node)) continue;
      const double followers = graph_[node].contacts.header.in;
      (viewer_.Welcomes(node) ? welcome_ : mass_followers_).push_back({node, followers});
    }
    return absl::OkStatus();
  }

  absl::Status OfferPopular() {
    size_t first = 0;
    for (size_t count = k_ - links_.size() + kSparePopular; !HasEnough(); count *= 4) {
      ASSIGN_OR_RETURN(const std::vector<std::string> ids,
                       graph_.source().PopularNodes(first, count, graph_.cancelled()));
      NodeKeys nodes;
      for (const std::string& id : ids) nodes.push_back(graph_.KeyOf(id));
      RETURN_IF_ERROR(Offer(std::move(nodes)));
      if (ids.size() < count) break;
      first += count;
    }
    return absl::OkStatus();
  }

  absl::Status OfferScanned() {
    std::string kinds;
    for (const layout::Field field : layout::kNodeFields) kinds += static_cast<char>(field);
    const size_t most_seen = seen_.size() + k_ + graph_.limits().degrees;
    BucketScan scan(kBucketsPerFillTrip);
    for (size_t seen = seen_.size(); !HasEnough() && !scan.ended() && seen < most_seen;) {
      NodeKeys nodes;
      RETURN_IF_ERROR(scan.Step(graph_.source(), kinds, graph_.cancelled(),
                                [&](std::string_view field, std::string_view /*value*/) {
                                  nodes.push_back(graph_.Keep(field.substr(1)));
                                  return absl::OkStatus();
                                }));
      seen += nodes.size();
      RETURN_IF_ERROR(Offer(std::move(nodes)));
    }
    return absl::OkStatus();
  }

  // Their scores are their followers.
  void Append(std::span<KeyLink> found) {
    const size_t count = std::min(k_ - links_.size(), found.size());
    SortBest(count, found);
    for (const KeyLink& link : found.first(count)) links_.push_back({link.node, 0});
  }

  Viewer& viewer_;
  FetchedGraph& graph_;
  const KeyFilter& filter_;
  const size_t k_;
  std::vector<KeyLink>& links_;
  NodeKeySet seen_;
  std::vector<KeyLink> welcome_;
  std::vector<KeyLink> mass_followers_;
};

}  // namespace

absl::Status FillWithPopular(Viewer& viewer, const KeyFilter& filter, size_t k,
                             std::vector<KeyLink>& links) {
  if (links.size() >= k) return absl::OkStatus();
  return PopularFill(viewer, filter, k, links).Run();
}

}  // namespace linkcast
