#include "shard/pair_events.h"

#include <algorithm>
#include <string_view>
#include <utility>

#include "shard/record_keys.h"

namespace linkcast {
namespace {

PairKind PairKindOf(Op op) {
  if (op == Op::kAdd || op == Op::kRemove) return PairKind::kFollow;
  if (op == Op::kBlock || op == Op::kUnblock) return PairKind::kBlock;
  return op == Op::kDismiss ? PairKind::kDismiss : PairKind::kHide;
}

// Nothing for a self-loop, or a removal that lacks an end.
std::optional<StoredPair> PairOfEvent(const Event& event, EdgeMode mode) {
  const std::string_view target = IsAboutPair(event.op) ? event.target : event.source;
  if (event.source.empty() || target.empty() || IsSelfLoop(event)) return std::nullopt;
  return StoredPair::Of(PairKindOf(event.op), layout::StoredId(event.source),
                        layout::StoredId(target), mode);
}

}  // namespace

// One event on its way.
struct PairEvents::Work {
  bool is_keyed() const { return !event->key.empty() && event->op != Op::kDismiss; }
  StoredKey key() const { return {PairKindOf(event->op), event->key}; }
  bool Erased(const PairWriter& pairs) const {
    return std::ranges::any_of(erasures, [&](PairWriter::Ticket erasure) {
      return pairs.result(erasure).Has(StepResult::kHadRecord);
    });
  }

  const Event* event = nullptr;
  std::optional<StoredPair> pair;
  std::optional<StoredPair> indexed;         // What the index had for the key.
  std::vector<StoredPair> elsewhere;         // Where but at `pair` its record may be.
  std::vector<PairWriter::Ticket> erasures;  // From those.
  std::optional<PairWriter::Ticket> ticket;  // At `pair`.
};

absl::StatusOr<EventCounts> PairEvents::Apply(std::span<const Event> events) {
  std::vector<Work> all;
  all.reserve(events.size());
  for (const Event& event : events) all.push_back({&event, PairOfEvent(event, runner_.mode())});
  ASSIGN_OR_RETURN(const std::vector<Step> expiries, SwapKeys(all));

  PairWriter pairs(runner_, news_);
  for (Work& work : all) {
    const bool adds = AddsToGraph(work.event->op);
    if (work.is_keyed() && adds) {
      QueueKeyedAddition(work, pairs);
    } else if (work.is_keyed()) {
      RETURN_IF_ERROR(QueueKeyedRemoval(work, pairs));
    } else if (work.pair) {
      work.ticket = adds ? pairs.Queue(Verb::kHold, *work.pair, "", work.event)
                         : pairs.Queue(Verb::kRemove, *work.pair, kEveryKey, work.event);
    }
  }
  RETURN_IF_ERROR(pairs.Settle());
  RETURN_IF_ERROR(runner_.Run(expiries).status());

  EventCounts counts;
  for (const Work& work : all) {
    const bool adds = AddsToGraph(work.event->op);
    ++(counts.*(adds ? OutcomeOfAddition(work, pairs) : OutcomeOfRemoval(work, pairs)));
  }
  return counts;
}

absl::StatusOr<std::vector<Step>> PairEvents::SwapKeys(std::span<Work> all) {
  std::vector<Work*> keyed;
  std::vector<Step> swaps;
  for (Work& work : all) {
    if (!work.is_keyed()) continue;
    const bool stays = AddsToGraph(work.event->op) && work.pair;
    keyed.push_back(&work);
    swaps.push_back(work.key().IndexStep(Verb::kSwap, stays ? &*work.pair : nullptr));
  }
  ASSIGN_OR_RETURN(const std::vector<StepResult> results, runner_.Run(swaps));

  std::vector<Step> expiries;
  for (size_t i = 0; i < keyed.size(); ++i) {
    Work& work = *keyed[i];
    const StoredKey key = work.key();
    const std::vector<std::string_view> texts = SplitAt(kEntryMark, results[i].text);
    work.indexed = key.ParsePair(texts.front());
    for (const std::string_view text : std::span(texts).subspan(1)) {
      std::optional<StoredPair> former = key.ParsePair(text);
      if (former && !(work.pair && former->HasSameEnds(*work.pair))) {
        work.elsewhere.push_back(*std::move(former));
      }
    }
    if (!texts.back().empty()) {
      expiries.push_back(
          {.verb = Verb::kExpireTrace, .bucket = swaps[i].bucket, .trace = swaps[i].trace});
    }
  }
  return expiries;
}

void PairEvents::QueueErasures(Work& work, PairWriter& pairs) {
  for (const StoredPair& pair : work.elsewhere) {
    work.erasures.push_back(pairs.Queue(Verb::kErase, pair, work.event->key, work.event));
  }
}

// Turning a follow round must not make an edge come and go. That takes the removal first under
// `mutual`, and the addition first otherwise.
void PairEvents::QueueKeyedAddition(Work& work, PairWriter& pairs) const {
  const bool removal_first = runner_.mode() == EdgeMode::kMutual;
  if (removal_first) QueueErasures(work, pairs);
  if (work.pair) {
    work.ticket = pairs.Queue(Verb::kHold, *work.pair, work.event->key, work.event);
    if (work.indexed && work.indexed->HasSameEnds(*work.pair)) pairs.CheckIndexOf(*work.ticket);
  }
  if (!removal_first) QueueErasures(work, pairs);
}

// The event's ends count only if its key backs nothing. They seldom differ from the record's.
absl::Status PairEvents::QueueKeyedRemoval(Work& work, PairWriter& pairs) {
  QueueErasures(work, pairs);
  if (!work.pair) return absl::OkStatus();
  Verb verb = Verb::kRemove;
  if (work.indexed && !work.indexed->HasSameEnds(*work.pair)) {
    RETURN_IF_ERROR(pairs.Flush());
    if (work.Erased(pairs)) verb = Verb::kErase;
  }
  work.ticket = pairs.Queue(verb, *work.pair, work.event->key, work.event);
  return absl::OkStatus();
}

PairEvents::Outcome PairEvents::OutcomeOfAddition(const Work& work, const PairWriter& pairs) const {
  if (!work.ticket) return &EventCounts::self_loops;
  const StepResult& result = pairs.result(*work.ticket);
  bool is_new = result.Has(StepResult::kChanged);
  if (result.Has(StepResult::kHadRecord)) {
    is_new = work.indexed && work.indexed->swapped != work.pair->swapped;
  } else if (work.is_keyed()) {
    // A record that takes the place of a keyless follow is not new, but one of an edge is.
    const bool is_edge = work.event->op == Op::kAdd && runner_.mode() == EdgeMode::kUndirected;
    is_new = is_new || is_edge || result.Has(StepResult::kWasBacked) || work.Erased(pairs);
  }
  return is_new ? &EventCounts::added : &EventCounts::duplicates;
}

PairEvents::Outcome PairEvents::OutcomeOfRemoval(const Work& work, const PairWriter& pairs) {
  const Event& event = *work.event;
  const auto has = [&](StepResult::Flag flag) {
    return work.ticket && pairs.result(*work.ticket).Has(flag);
  };
  if (!work.is_keyed()) {
    if (IsSelfLoop(event)) return &EventCounts::self_loops;
    return has(StepResult::kChanged) ? &EventCounts::removed : &EventCounts::absent;
  }
  const size_t hash = std::hash<std::string_view>()(event.key) + static_cast<size_t>(event.op);
  const bool was_just_removed =
      std::exchange(removed_keys_[hash % removed_keys_.size()], hash) == hash;
  if (has(StepResult::kChanged) || has(StepResult::kHadRecord) || work.Erased(pairs)) {
    return &EventCounts::removed;
  }
  if (!event.history) return &EventCounts::unknown_keys;
  if (was_just_removed) return &EventCounts::ignored;
  return event.target.empty() ? &EventCounts::unknown_keys : &EventCounts::absent;
}

}  // namespace linkcast
