#include "shard/fetched_candidates.h"

#include <algorithm>

#include "rank/candidates.h"
#include "shard/fetched_sums.h"

namespace linkcast {
namespace {

// Short lists leave more of the second walk's steps to the long ones. This allows for it.
constexpr size_t kMostTimesEvenShare = 4;

void SortDistinct(NodeKeys& nodes) {
  std::ranges::sort(nodes);
  nodes.erase(std::ranges::unique(nodes).begin(), nodes.end());
}

}  // namespace

// The lock is never held across a round trip.
absl::Status FetchedCandidates::Find(const Viewer& viewer, const RecentActivity& recent,
                                     const KeyFilter& filter) {
  graph_ = &viewer.graph();
  recent_ = &recent;
  auto lock = recent.Read();
  const auto fetch = [&](std::span<const NodeKey> nodes, size_t newest) {
    lock.unlock();
    absl::Status status = graph_->Load(nodes, std::min<size_t>(newest, layout::kHeadEntries));
    lock = recent.Read();
    return status;
  };

  const NodeKeys contacts = Begin(viewer);
  RETURN_IF_ERROR(fetch(contacts, kMostTimesEvenShare * kSecondSteps / (contacts.size() + 1)));
  GiveContacts(contacts);

  const NodeKeys peers = FindPeers();
  RETURN_IF_ERROR(fetch(peers, kPeerSteps));
  Give(peers, kPeerSteps);

  candidates_ = filter.candidates ? NodeKeys(filter.candidates->begin(), filter.candidates->end())
                                  : Nominate();
  std::erase_if(candidates_,
                [&](NodeKey node) { return !filter.Admits(node) || viewer.RulesOut(node); });
  SortDistinct(candidates_);
  RETURN_IF_ERROR(KeepSample(*graph_, graph_->limits().degrees, candidates_));
  RETURN_IF_ERROR(fetch(candidates_, kContactsRead));
  Describe();
  return absl::OkStatus();
}

// Returns the user's newest contacts, and then their last partners.
NodeKeys FetchedCandidates::Begin(const Viewer& viewer) {
  numbers_.clear();
  other_keys_.clear();
  given_.clear();
  const NodeKey user = viewer.user();
  user_ = NumberOf(user);
  excerpt_.Reset(user_, graph_->edge_mode() != EdgeMode::kUndirected);
  Give({&user, 1}, layout::kHeadEntries);
  for (const NodeKey other : viewer.excluded()) excerpt_.ExcludeForUser(NumberOf(other));

  NodeKeys contacts;
  for (const layout::Entry& entry : (*graph_)[user].contacts.Newest(kFirstSteps)) {
    contacts.push_back(entry.stored_id);
  }
  const size_t newest = contacts.size();
  for (const Touch touch : recent_->activity().RingOf(user_)) {
    AppendKeyOf(touch.other, contacts);
    if (contacts.size() > newest && std::ranges::count(contacts, contacts.back()) > 1) {
      contacts.pop_back();
    }
  }
  return contacts;
}

void FetchedCandidates::GiveContacts(std::span<const NodeKey> contacts) {
  std::vector<uint32_t> sizes;
  for (const NodeKey contact : contacts.first(std::min(contacts.size(), kFirstSteps))) {
    sizes.push_back((*graph_)[contact].contacts.header.size);
  }
  Give(contacts, FairShare(sizes, kSecondSteps));
}

// The peers that the third walk finds through rings need nothing from the store.
NodeKeys FetchedCandidates::FindPeers() {
  walks_.Run(excerpt_, recent_->activity(), user_);
  NodeKeys peers;
  for (const size_t likeness : {kLikeness, kSameTargets}) {
    for (const ScoredSlot peer : walks_.best_by_contacts()[likeness]) {
      AppendKeyOf(walks_.NodeAt(peer.slot), peers);
    }
  }
  SortDistinct(peers);
  return peers;
}

NodeKeys FetchedCandidates::Nominate() {
  walks_.Run(excerpt_, recent_->activity(), user_);
  std::vector<NodeId> numbers;
  FindCandidates(walks_, numbers);
  NodeKeys nodes;
  for (const NodeId number : numbers) AppendKeyOf(number, nodes);
  return nodes;
}

void FetchedCandidates::Describe() {
  Give(candidates_, kContactsRead);
  std::vector<NodeId> numbers;
  for (const NodeKey node : candidates_) numbers.push_back(NumberOf(node));
  walks_.Run(excerpt_, recent_->activity(), user_);  // It has to cover the new numbers.
  rows_.resize(numbers.size());
  ExtractFeatures(walks_, numbers, rows_);
}

void FetchedCandidates::Give(std::span<const NodeKey> nodes, size_t newest) {
  std::vector<GraphExcerpt::Contact> contacts;
  for (const NodeKey node : nodes) {
    const FetchedList& list = (*graph_)[node].contacts;
    const std::vector<layout::Entry> entries = list.Newest(newest);
    const NodeId number = NumberOf(node);
    if (given_[number] >= entries.size()) continue;
    given_[number] = entries.size();
    contacts.clear();
    for (const layout::Entry& entry : entries) {
      contacts.push_back({NumberOf(entry.stored_id), entry.direction});
    }
    excerpt_.SetNode(number, list.header.size,
                     {.followers = list.header.in, .following = list.header.out}, contacts);
  }
}

NodeId FetchedCandidates::NumberOf(NodeKey node) {
  const auto [entry, is_new] = numbers_.try_emplace(node);
  if (!is_new) return entry->second;
  entry->second = recent_->Find(node);
  if (entry->second == kNoNode) {
    entry->second = RecentActivity::kCapacity + other_keys_.size();
    other_keys_.push_back(node);
  }
  excerpt_.Cover(RecentActivity::kCapacity + other_keys_.size());
  return entry->second;
}

// If the number has changed hands during the search, another node is nominated, which does no harm.
void FetchedCandidates::AppendKeyOf(NodeId number, NodeKeys& keys) {
  if (number >= RecentActivity::kCapacity) {
    keys.push_back(other_keys_[number - RecentActivity::kCapacity]);
  } else if (const NodeKey key = recent_->KeyOf(number); !key.empty()) {
    keys.push_back(graph_->Keep(key));
  }
}

std::vector<KeyLink> FetchedCandidates::RankedBy(const Model& model) const {
  std::vector<float> scores(rows_.size());
  model.Score(rows_, scores);
  std::vector<KeyLink> links;
  links.reserve(scores.size());
  for (size_t i = 0; i < scores.size(); ++i) links.push_back({candidates_[i], Softplus(scores[i])});
  SortBest(links.size(), links);
  return links;
}

}  // namespace linkcast
