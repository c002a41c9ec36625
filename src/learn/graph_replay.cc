#include "learn/graph_replay.h"

#include <string>
#include <utility>
#include <vector>

namespace linkcast {

GraphReplay GraphReplay::FromEmpty(EdgeMode mode) {
  GraphReplay replay;
  replay.own_ = std::make_unique<Graph>();
  replay.own_->SetEdgeMode(mode);
  return replay;
}

GraphReplay GraphReplay::FromCopyOf(const GraphVersion& start) {
  GraphReplay replay = FromEmpty(start.edge_mode());
  Graph& copy = *replay.own_;
  if (start.id_limit() > 0) replay.InternUpTo(start.id_limit() - 1);
  std::vector<NodeId> contacts;
  std::vector<Direction> directions;
  for (NodeId node = 0; node < start.id_limit(); ++node) {
    size_t place = start.ContactCount(node);
    contacts.resize(place);
    directions.resize(place);
    start.ForEachContact(node, place, [&](NodeId other, Direction direction) {
      contacts[--place] = other;
      directions[place] = direction;
    });
    copy.RestoreContacts(node, contacts, directions);
  }
  for (NodeId node = 0; node < start.id_limit(); ++node) {
    start.ForEachExcluded(node, [&](NodeId other, Exclusion why) {
      if (why != Exclusion::kBlockedBy) copy.RestoreExclusion(node, other, why);
    });
    if (start.IsHidden(node)) copy.RestoreMark(node, /*hidden=*/true, /*long_idle=*/false);
  }
  copy.FinishRestore(start.version());
  return replay;
}

GraphReplay GraphReplay::StayingAt(GraphPtr start) {
  GraphReplay replay;
  replay.now_ = std::move(start);
  return replay;
}

void GraphReplay::Apply(std::span<const Change> changes) {
  if (!own_ || changes.empty()) return;
  now_.reset();
  for (const Change& change : changes) ApplyOne(change);
}

const GraphPtr& GraphReplay::Now() {
  if (!now_) now_ = own_->Publish();
  return now_;
}

void GraphReplay::InternUpTo(NodeId node) {
  if (node == kNoNode) return;
  while (own_->id_limit() <= node) own_->Intern(std::to_string(own_->id_limit()));
}

void GraphReplay::ApplyOne(const Change& change) {
  InternUpTo(change.source);
  InternUpTo(change.target);
  const Edge ends = {change.source, change.target == kNoNode ? change.source : change.target};
  const auto apply = [&](Op op) { own_->Apply(op, ends, {.history = change.history}); };
  switch (change.kind) {
    case ChangeKind::kFollow:
      return apply(Op::kAdd);
    case ChangeKind::kRepeat:
      return;
    case ChangeKind::kUnfollow:
      return apply(Op::kRemove);
    case ChangeKind::kBlock:
      return apply(Op::kBlock);
    case ChangeKind::kUnblock:
      return apply(Op::kUnblock);
    case ChangeKind::kDismiss:
      return apply(Op::kDismiss);
    case ChangeKind::kHide:
      return apply(Op::kHideNode);
    case ChangeKind::kShow:
      return apply(Op::kShowNode);
    case ChangeKind::kNodeRemoved:
    case ChangeKind::kIdReleased:
      own_->RemoveNode(change.source);
      return;
    case ChangeKind::kCleared:
      own_->Clear();
      return;
  }
}

}  // namespace linkcast
