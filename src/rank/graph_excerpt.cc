#include "rank/graph_excerpt.h"

#include <cassert>

namespace linkcast {

void GraphExcerpt::Reset(NodeId user, bool directed) {
  user_ = user;
  directed_ = directed;
  for (const NodeId node : set_nodes_) nodes_[node] = {};
  set_nodes_.clear();
  contacts_.clear();
  of_user_.clear();
  excluded_.clear();
}

void GraphExcerpt::Cover(NodeId id_limit) {
  if (id_limit > nodes_.size()) nodes_.resize(id_limit);
}

void GraphExcerpt::SetNode(NodeId node, uint32_t contact_count, FollowCounts counts,
                           std::span<const Contact> newest) {
  assert(node < id_limit() && newest.size() <= contact_count);
  nodes_[node] = {.contact_count = contact_count,
                  .counts = counts,
                  .first = static_cast<uint32_t>(contacts_.size()),
                  .given = static_cast<uint32_t>(newest.size())};
  set_nodes_.push_back(node);
  contacts_.insert(contacts_.end(), newest.begin(), newest.end());
  if (node != user_) return;
  for (const Contact& contact : newest) of_user_[contact.node] = contact.direction;
}

bool GraphExcerpt::Follows(NodeId u, NodeId v) const {
  assert(u == user_ || v == user_);
  const auto found = of_user_.find(u == user_ ? v : u);
  if (found == of_user_.end()) return false;
  return u == user_ ? HasOut(found->second) : HasIn(found->second);
}

}  // namespace linkcast
