#include "shard/pair_writer.h"

#include <optional>
#include <ranges>
#include <unordered_set>
#include <utility>

#include "shard/record_keys.h"

namespace linkcast {
namespace {

// A repeated exclusion is news all the same: the writer that made it may have died before it told.
std::optional<ChangeKind> KindOfChange(PairKind relation, bool holds, bool changed) {
  if (!holds && !changed) return std::nullopt;
  switch (relation) {
    case PairKind::kFollow:
      if (!holds) return ChangeKind::kUnfollow;
      return changed ? ChangeKind::kFollow : ChangeKind::kRepeat;
    case PairKind::kBlock:
      return holds ? ChangeKind::kBlock : ChangeKind::kUnblock;
    case PairKind::kHide:
      return holds ? ChangeKind::kHide : ChangeKind::kShow;
    default:
      return ChangeKind::kDismiss;
  }
}

}  // namespace

PairWriter::Ticket PairWriter::Queue(Verb verb, StoredPair pair, std::string_view key,
                                     const Event* cause) {
  errands_.push_back({verb, std::move(pair), std::string(key), cause});
  return errands_.size() - 1;
}

Step OwnerStep(Verb verb, const StoredPair& pair, std::string_view key) {
  return {.verb = verb,
          .bucket = layout::BucketOf(pair.owner),
          .name = static_cast<char>(pair.relation) + pair.owner,
          .first = pair.other,
          .second = StoredKey(pair.relation, key).AtOwner(pair)};
}

Step PairWriter::CopyStep(const Fact& fact) {
  const StoredPair& pair = fact.pair;
  if (!fact.key.empty()) {
    return StoredKey(pair.relation, fact.key)
        .IndexStep(fact.state != 0 ? Verb::kIndex : Verb::kUnindex, &pair);
  }
  return {.verb = Verb::kMirror,
          .bucket = layout::BucketOf(pair.other),
          .name = static_cast<char>(pair.relation) + pair.other,
          .first = pair.owner,
          .second = std::to_string(fact.state)};
}

uint8_t PairWriter::StateIn(const StepResult& result, bool of_record) {
  return result.flags &
         (of_record ? StepResult::kHadRecord : StepResult::kHolds | StepResult::kUnfollowed);
}

std::vector<std::string> PairWriter::KeysOf(Ticket ticket) const {
  std::vector<std::string> keys;
  const std::vector<std::string_view> parts = SplitAt(kPartMark, results_[ticket].text);
  for (const std::string_view kept : std::span(parts).subspan(1)) {
    keys.push_back(StoredKey::FromOwner(errands_[ticket].pair, kept));
  }
  return keys;
}

absl::Status PairWriter::Flush() {
  std::vector<Step> steps;
  for (const Errand& errand : std::span(errands_).subspan(results_.size())) {
    steps.push_back(OwnerStep(errand.verb, errand.pair, errand.key));
  }
  ASSIGN_OR_RETURN(std::vector<StepResult> results, runner_.Run(steps));
  for (StepResult& result : results) {
    const Ticket ticket = results_.size();
    results_.push_back(std::move(result));
    NoteFacts(ticket);
    NoteChange(errands_[ticket], results_[ticket]);
    NoteFollowers(errands_[ticket].pair.owner, results_[ticket]);
  }
  return absl::OkStatus();
}

void PairWriter::NoteFacts(Ticket ticket) {
  const Errand& errand = errands_[ticket];
  const StoredPair& pair = errand.pair;
  const StepResult& result = results_[ticket];
  if (pair.relation != PairKind::kHide) due_.push_back({pair, "", StateIn(result, false)});
  if (errand.checks_index) due_.push_back({pair, errand.key, StepResult::kHadRecord});
  if (errand.verb == Verb::kLook) return;

  if (std::string forgotten = result.text.substr(0, result.text.find(kPartMark));
      !forgotten.empty()) {
    const PairKind list = pair.relation == PairKind::kFollow ? PairKind::kUnfollow : pair.relation;
    due_.push_back({{list, pair.owner, std::move(forgotten)}});
  }
  // An event that names a key has seen to the index itself.
  if (errand.verb == Verb::kDrop || errand.key == kEveryKey) {
    for (std::string& key : KeysOf(ticket)) due_.push_back({pair, std::move(key)});
  }
}

void PairWriter::NoteChange(const Errand& errand, const StepResult& result) {
  if (errand.cause == nullptr) return;
  const StoredPair& pair = errand.pair;
  const std::optional<ChangeKind> kind =
      KindOfChange(pair.relation, errand.verb == Verb::kHold, result.Has(StepResult::kChanged));
  if (!kind) return;
  news_.changes.push_back({.kind = *kind,
                           .source = pair.source(),
                           .target = pair.relation == PairKind::kHide ? "" : pair.target(),
                           .time_ms = errand.cause->time_ms,
                           .history = errand.cause->history,
                           .edge_changed = MovesEdge(pair, result)});
}

bool PairWriter::MovesEdge(const StoredPair& pair, const StepResult& result) {
  if (pair.relation != PairKind::kFollow || !result.Has(StepResult::kChanged)) return false;
  if (runner_.mode() == EdgeMode::kUndirected) return true;
  changed_follows_[pair.Identity()] = result.Has(StepResult::kHolds);
  const auto back =
      changed_follows_.find(StoredPair{pair.relation, pair.other, pair.owner}.Identity());
  const bool followed_back =
      back != changed_follows_.end() ? back->second : result.Has(StepResult::kFollowedBack);
  return followed_back == (runner_.mode() == EdgeMode::kMutual);
}

void PairWriter::NoteFollowers(const std::string& node, const StepResult& result) {
  if (result.followers != StepResult::kFollowersUnchanged) news_.followers[node] = result.followers;
}

absl::Status PairWriter::Settle() {
  RETURN_IF_ERROR(Flush());
  while (!due_.empty()) {
    const std::vector<Fact> facts = std::exchange(due_, {});
    RETURN_IF_ERROR(WriteCopies(facts));
    RETURN_IF_ERROR(Verify(facts));
  }
  return absl::OkStatus();
}

absl::Status PairWriter::WriteCopies(std::span<const Fact> facts) {
  std::vector<Step> steps;
  steps.reserve(facts.size());
  for (const Fact& fact : facts) steps.push_back(CopyStep(fact));
  ASSIGN_OR_RETURN(const std::vector<StepResult> results, runner_.Run(steps));
  for (size_t i = 0; i < facts.size(); ++i) {
    const std::string& node = facts[i].pair.other;
    NoteFollowers(node, results[i]);
    // Both ends of an undirected edge remember its removal, so this end too may let one go.
    if (!results[i].text.empty()) due_.push_back({{PairKind::kUnfollow, node, results[i].text}});
  }
  return absl::OkStatus();
}

absl::Status PairWriter::Verify(std::span<const Fact> facts) {
  std::vector<const Fact*> latest;
  std::vector<Step> steps;
  std::unordered_set<std::string> seen;
  for (const Fact& fact : std::views::reverse(facts)) {
    if (!seen.insert(fact.pair.Identity() + kEntryMark + fact.key).second) continue;
    latest.push_back(&fact);
    steps.push_back(OwnerStep(Verb::kLook, fact.pair, fact.key));
  }
  ASSIGN_OR_RETURN(const std::vector<StepResult> results, runner_.Run(steps));
  for (size_t i = 0; i < latest.size(); ++i) {
    const Fact& fact = *latest[i];
    const uint8_t state = StateIn(results[i], !fact.key.empty());
    if (state != fact.state) due_.push_back({fact.pair, fact.key, state});
  }
  return absl::OkStatus();
}

}  // namespace linkcast
