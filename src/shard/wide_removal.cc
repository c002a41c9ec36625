#include "shard/wide_removal.h"

#include <string>
#include <unordered_set>
#include <utility>
#include <vector>

#include "event/partitioning.h"
#include "shard/list_scan.h"

namespace linkcast {
namespace {

constexpr size_t kPairsDroppedAtOnce = 4096;

// The op that makes a relation, whose partition it therefore belongs to.
Op OpThatMakes(PairKind relation) {
  if (relation == PairKind::kFollow) return Op::kAdd;
  if (relation == PairKind::kBlock) return Op::kBlock;
  return relation == PairKind::kDismiss ? Op::kDismiss : Op::kHideNode;
}

class WideRemoval {
 public:
  WideRemoval(const Event& event, StepRunner& runner, WriterNews& news,
              const std::function<absl::Status()>& tell)
      : event_(event),
        scope_(PartitionScope::Parse(event.key).value_or(PartitionScope())),
        runner_(runner),
        news_(news),
        tell_(tell) {}

  bool removed_any() const { return removed_any_; }

  // A node's lists may be empty before the copies at the other ends are, so they go into traces.
  absl::Status RemoveNode() {
    const std::string node = layout::StoredId(event_.source);
    std::vector<layout::Field> fields;
    std::vector<Step> steps;
    for (const layout::Field field : layout::kNodeFields) {
      if (field == layout::Field::kHidden) continue;
      const std::string name = layout::FieldName(field, node);
      fields.push_back(field);
      steps.push_back({.verb = Verb::kTraceList,
                       .bucket = layout::BucketOf(node),
                       .name = name,
                       .trace = name + kPartMark + scope_.ToString()});
    }
    ASSIGN_OR_RETURN(const std::vector<StepResult> lists, runner_.Run(steps));
    for (size_t i = 0; i < fields.size(); ++i) {
      RETURN_IF_ERROR(AddPairsOf(node, fields[i], lists[i].text));
    }
    Add(PairKind::kHide, node, node);
    RETURN_IF_ERROR(DropPairs());
    for (Step& step : steps) step.verb = Verb::kExpireTrace;
    return runner_.Run(steps).status();
  }

  // A replay finds whichever end of a pair is left, so this needs no trace.
  absl::Status Clear(layout::Field field) {
    for (ListScan scan(field); !scan.done();) {
      ASSIGN_OR_RETURN(const std::vector<WholeList> lists, scan.Next(runner_));
      for (const WholeList& list : lists)
        RETURN_IF_ERROR(AddPairsOf(list.node, field, list.entries));
    }
    return DropPairs();
  }

 private:
  absl::Status AddPairsOf(const std::string& node, layout::Field field, std::string_view list) {
    std::vector<layout::Entry> entries;
    RETURN_IF_ERROR(layout::ParseChunk(list, entries));
    for (const auto& [other, direction] : entries) {
      if (field == layout::Field::kListedBy) {
        if (HasOut(direction)) Add(PairKind::kDismiss, other, node);
        if (HasIn(direction)) Add(PairKind::kUnfollow, other, node);
      } else {
        if (HasOut(direction)) Add(static_cast<PairKind>(field), node, other);
        if (HasIn(direction)) Add(static_cast<PairKind>(field), other, node);
      }
      if (pairs_.size() >= kPairsDroppedAtOnce) RETURN_IF_ERROR(DropPairs());
    }
    return absl::OkStatus();
  }

  void Add(PairKind relation, std::string_view source, std::string_view target) {
    StoredPair pair =
        StoredPair::Of(relation, std::string(source), std::string(target), runner_.mode());
    if (identities_.insert(pair.Identity()).second) pairs_.push_back(std::move(pair));
  }

  absl::Status DropPairs() {
    identities_.clear();
    const std::vector<StoredPair> pairs = std::exchange(pairs_, {});
    PairWriter writer(runner_, news_);
    std::vector<PairWriter::Ticket> drops;
    if (scope_.count == 1 && event_.op != Op::kClearBlocks) {
      for (const StoredPair& pair : pairs)
        drops.push_back(writer.Queue(Verb::kDrop, pair, kEveryKey));
    } else {
      ASSIGN_OR_RETURN(drops, QueueChosenDrops(pairs, writer));
    }
    RETURN_IF_ERROR(writer.Settle());
    for (const PairWriter::Ticket ticket : drops) {
      const StepResult& result = writer.result(ticket);
      removed_any_ |= result.Has(StepResult::kChanged) || result.Has(StepResult::kHadRecord);
    }
    return news_.followers.size() + news_.changes.size() >= kPairsDroppedAtOnce ? tell_()
                                                                                : absl::OkStatus();
  }

  absl::StatusOr<std::vector<PairWriter::Ticket>> QueueChosenDrops(
      const std::vector<StoredPair>& pairs, PairWriter& writer) const {
    std::vector<PairWriter::Ticket> looks;
    looks.reserve(pairs.size());
    for (const StoredPair& pair : pairs)
      looks.push_back(writer.Queue(Verb::kLook, pair, kEveryKey));
    RETURN_IF_ERROR(writer.Flush());

    // Blocks that are cleared are news one by one, as a ChangeKind for all of them is lacking.
    const Event* const cause = event_.op == Op::kClearBlocks ? &event_ : nullptr;
    std::vector<PairWriter::Ticket> drops;
    for (size_t i = 0; i < pairs.size(); ++i) {
      const std::vector<std::string> keys = writer.KeysOf(looks[i]);
      if (keys.empty() && TakesKeyless(pairs[i]))
        drops.push_back(writer.Queue(Verb::kDrop, pairs[i], ""));
      for (const std::string& key : keys) {
        if (TakesRecord(key)) drops.push_back(writer.Queue(Verb::kDrop, pairs[i], key, cause));
      }
    }
    return drops;
  }

  bool TakesRecord(std::string_view key) const {
    return scope_.Covers(key) && (event_.op != Op::kClearBlocks || key.starts_with(event_.source));
  }

  bool TakesKeyless(const StoredPair& pair) const {
    if (event_.op == Op::kClearBlocks) return false;
    if (pair.relation == PairKind::kUnfollow) return true;
    const std::string source = pair.source();
    const std::string target = pair.target();
    const Event made{.op = OpThatMakes(pair.relation), .source = source, .target = target};
    std::string scratch;
    return scope_.Covers(PartitionKey(made, runner_.mode(), scratch));
  }

  const Event& event_;
  const PartitionScope scope_;
  StepRunner& runner_;
  WriterNews& news_;
  const std::function<absl::Status()>& tell_;
  std::vector<StoredPair> pairs_;
  std::unordered_set<std::string> identities_;  // Of `pairs_`.
  bool removed_any_ = false;
};

}  // namespace

absl::StatusOr<bool> ApplyWideRemoval(const Event& event, StepRunner& runner, WriterNews& news,
                                      const std::function<absl::Status()>& tell) {
  WideRemoval removal(event, runner, news, tell);
  if (event.op == Op::kClearBlocks) {
    RETURN_IF_ERROR(removal.Clear(layout::Field::kBlocks));
    return removal.removed_any();
  }
  const bool of_node = event.op == Op::kRemoveNode;
  RETURN_IF_ERROR(of_node ? removal.RemoveNode() : removal.Clear(layout::Field::kContacts));
  // It is news even if it found nothing: the writer that did the work may have died before it told.
  news.changes.push_back({.kind = of_node ? ChangeKind::kNodeRemoved : ChangeKind::kCleared,
                          .source = of_node ? std::string(event.source) : "",
                          .time_ms = event.time_ms,
                          .history = event.history,
                          .edge_changed = removal.removed_any()});
  return removal.removed_any();
}

}  // namespace linkcast
