#include "kafka/progress.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <tuple>
#include <utility>

#include "base/text.h"

namespace linkcast {
namespace {

using namespace std::chrono_literals;

// How long an unreadable partition holds back the others. One that has caught up has little to put
// in order. For one that has not, this outlasts a failover, which takes Kafka some 10 s.
constexpr std::chrono::seconds kPatienceWhenLive = 3s;
constexpr std::chrono::seconds kPatienceWithBacklog = 30s;
// Trying a failed partition again interrupts the others, so once it is passed over that is rare.
constexpr auto kRetryInterval = 10s;
// A transaction that has been open for this long is a problem.
constexpr std::chrono::seconds kLongTransaction = 10s;

// The messages that may wait to be merged: all together, and the least and most in one lane.
// librdkafka spends some 300 bytes on each, beside its payload.
constexpr int64_t kAllQueued = int64_t{1} << 18;
constexpr int64_t kLeastQueued = int64_t{1} << 8;
constexpr int64_t kMostQueued = int64_t{1} << 17;

}  // namespace

Progress::Progress(const KafkaSourceOptions& options, KafkaPosition stored)
    : options_(options), position_(std::move(stored)) {
  for (const std::string& name : options.AllTopics()) {
    const auto count = std::ranges::count(position_.offsets, name, &PartitionOffset::topic);
    AddPartitions(topics_.emplace_back(Topic{.name = name}), std::max<size_t>(count, 1));
  }
}

void Progress::AddPartitions(Topic& topic, size_t count) {
  std::vector<PartitionOffset>& offsets = position_.offsets;
  while (topic.partitions.size() < count) {
    const auto number = static_cast<int32_t>(topic.partitions.size());
    const auto found = std::ranges::find_if(offsets, [&](const PartitionOffset& offset) {
      return offset.partition == number && offset.topic == topic.name;
    });
    topic.partitions.push_back(
        {.slot = static_cast<size_t>(found - offsets.begin()), .foreign = !options_.Reads(number)});
    if (found == offsets.end()) offsets.push_back({.topic = topic.name, .partition = number});
  }
}

bool Progress::HasRead(const Topic& topic) const {
  return std::ranges::any_of(topic.partitions, [&](const Partition& each) {
    return position_.offsets[each.slot].next > 0;
  });
}

int64_t Progress::Backlog(const Partition& partition) const {
  if (!partition.seen || partition.foreign) return 0;
  const int64_t from = std::max(position_.offsets[partition.slot].next, partition.seen->low);
  return std::max<int64_t>(std::max(partition.seen->high, partition.high_watermark) - from, 0);
}

// The largest limit under which the backlogs that fill their lanes keep to the total. Idle
// partitions thus take nothing from a busy one.
int64_t Progress::QueueLimit() const {
  int64_t limit = kMostQueued;
  for (; limit > kLeastQueued; limit /= 2) {
    int64_t queued = 0;
    for (const Topic& topic : topics_) {
      for (const Partition& each : topic.partitions) queued += std::min(Backlog(each), limit);
    }
    if (queued <= kAllQueued) break;
  }
  return limit;
}

bool Progress::Observe(const ClusterView& view) {
  now_ = view.asked;
  cluster_problems_.clear();
  if (!view.unreachable.empty()) {
    cluster_problems_.push_back(
        fmt::format("no Kafka broker is reachable ({}); retrying. Check --brokers and the --kafka "
                    "security properties",
                    view.unreachable));
    for (Topic& topic : topics_) {
      for (Partition& partition : topic.partitions) partition.troubled_since.reset();
    }
    return false;
  }
  bool suits = true;
  for (size_t i = 0; i < topics_.size(); ++i) {
    ListProblemOf(topics_[i], view.topics[i]);
    suits &= ObserveTopic(topics_[i], view.topics[i]);
  }
  FindUnreadable(view);
  // A backlog that has built up under a running fetch may need shorter queues than that has.
  return suits && !stopped() && !HasOneToStart(view) && queue_limit_ <= 2 * QueueLimit();
}

void Progress::ListProblemOf(const Topic& topic, const TopicView& view) {
  const auto list = [&](std::string_view what) {
    cluster_problems_.push_back(fmt::format("Kafka topic {} {}", Quoted(topic.name), what));
  };
  if (view.state == TopicView::kMissing) {
    list(fmt::format("does not exist{}; waiting for it to be created",
                     HasRead(topic) ? " any more: it was deleted" : ""));
  } else if (view.state != TopicView::kReadable) {
    list(fmt::format("cannot be read ({}); retrying{}", view.error,
                     view.state == TopicView::kForbidden
                         ? ". linkcast's user needs an ACL that allows Read on it"
                         : ""));
  } else if (const auto silent =
                 std::ranges::count(view.partitions, std::optional<PartitionView>())) {
    cluster_problems_.push_back(
        fmt::format("no leader answers for {} of the partitions of Kafka topic {}; retrying",
                    silent, Quoted(topic.name)));
  }
}

bool Progress::ObserveTopic(Topic& topic, const TopicView& view) {
  if (view.recreated_after > topic.restarted && HasRead(topic) && !stopped()) {
    // Messages of the new topic may have been applied, and would pass the check at the next start.
    for (const Partition& partition : topic.partitions) stored(partition).last_hash = 0;
    Recreated(topic, "its offsets began again");
    AddPartitions(topic, view.partitions.size());
    return false;
  }

  const size_t known = topic.partitions.size();
  const bool followed = std::ranges::any_of(
      topic.partitions, [&](const Partition& each) { return stored(each).next >= 0; });
  AddPartitions(topic, view.partitions.size());
  // All that an added partition has ever held is due, so what it has lost is a gap.
  for (size_t i = known; followed && i < topic.partitions.size(); ++i) {
    stored(topic.partitions[i]).next = 0;
  }
  bool suits = true;
  for (size_t i = 0; i < topic.partitions.size(); ++i) {
    if (i >= view.partitions.size()) {
      suits &= !topic.partitions[i].fetching;
    } else if (const std::optional<PartitionView>& answer = view.partitions[i]) {
      suits &= ObservePartition(topic.partitions[i], *answer);
    }
  }
  return suits;
}

bool Progress::ObservePartition(Partition& partition, const PartitionView& view) {
  const PartitionView before = std::exchange(partition.seen, view).value_or(view);
  if (view.high != before.high || partition.high_watermark <= view.high) {
    partition.in_transaction_since.reset();
  } else if (!partition.in_transaction_since) {
    partition.in_transaction_since = now_;
  }
  // A fetch would wait on a leader that hangs for a minute before it looked for another.
  return !partition.fetching || view.leader == before.leader;
}

// Whether a partition that could be fetched is not, and has waited long enough.
bool Progress::HasOneToStart(const ClusterView& view) const {
  for (size_t i = 0; i < topics_.size(); ++i) {
    for (size_t number = 0; number < view.topics[i].partitions.size(); ++number) {
      if (!view.topics[i].partitions[number]) continue;
      const Partition& partition = topics_[i].partitions[number];
      const bool resting = !partition.fetch_error.empty() && partition.passed_over &&
                           now_ < planned_ + kRetryInterval;
      if (!partition.fetching && !resting && !partition.foreign) return true;
    }
  }
  return false;
}

void Progress::FindUnreadable(const ClusterView& view) {
  bool any_readable = false;
  for (size_t i = 0; i < topics_.size(); ++i) {
    const TopicView& topic = view.topics[i];
    for (size_t number = 0; number < topics_[i].partitions.size(); ++number) {
      Partition& partition = topics_[i].partitions[number];
      const bool listed = number < topic.partitions.size();
      const bool readable = listed && topic.partitions[number] && partition.fetching;
      // What does not exist has no messages to wait for.
      const bool exists =
          listed || (topic.partitions.empty() && topic.state != TopicView::kMissing);
      any_readable |= readable;
      partition.unreadable = exists && !readable && !partition.foreign;
      if (partition.unreadable) {
        if (!partition.troubled_since) partition.troubled_since = now_;
      } else if (partition.fetch_error.empty()) {
        partition.troubled_since.reset();
      }
    }
  }
  skipping_backlog_ = false;
  for (Topic& topic : topics_) {
    for (Partition& partition : topic.partitions) {
      const auto patience = partition.caught_up ? kPatienceWhenLive : kPatienceWithBacklog;
      partition.passed_over = any_readable && partition.unreadable &&
                              now_ - partition.troubled_since.value_or(now_) >= patience;
      skipping_backlog_ |= partition.passed_over && !partition.caught_up;
    }
  }
}

bool Progress::IsHeldBack() const {
  return std::ranges::any_of(topics_, [](const Topic& topic) {
    return std::ranges::any_of(topic.partitions, [](const Partition& partition) {
      return partition.unreadable && !partition.passed_over;
    });
  });
}

std::optional<int64_t> Progress::End(PartitionId id) const {
  const Partition& partition = at(id);
  if (partition.unreadable || !partition.seen) return std::nullopt;
  return partition.seen->high;
}

FetchPlan Progress::Plan(const ClusterView& view) {
  for (size_t i = 0; i < view.topics.size(); ++i) CheckOffsets(topics_[i], view.topics[i]);
  FetchPlan plan;
  if (view.topics.empty() || stopped()) return plan;
  for (size_t i = 0; i < view.topics.size(); ++i) {
    const auto& answers = view.topics[i].partitions;
    Topic& topic = topics_[i];
    topic.complete = !answers.empty();
    for (int32_t number = 0; number < std::ssize(topic.partitions); ++number) {
      Partition& partition = topic.partitions[number];
      if (number >= std::ssize(answers)) {
        if (topic.complete)
          partition = {.slot = partition.slot, .foreign = partition.foreign, .caught_up = true};
        continue;
      }
      const std::optional<PartitionView>& answer = answers[number];
      partition.caught_up |= partition.foreign;
      if (!answer || partition.foreign) continue;
      PartitionOffset& offset = stored(partition);
      if (offset.next < 0) BeginAtOldest(topic, offset, answer->low);
      partition.fetching = true;
      if (!partition.end_at_start) partition.end_at_start = answer->high;
      plan.lanes.push_back({{i, number}, offset.last >= answer->low ? offset.last : offset.next});
    }
  }
  std::ranges::sort(plan.lanes, {}, [&](const FetchPlan::Lane& lane) {
    return std::tie(topics_[lane.id.topic].name, lane.id.number);
  });
  FindUnreadable(view);
  planned_ = view.asked;
  plan.queue_limit = queue_limit_ = QueueLimit();
  return plan;
}

void Progress::BeginAtOldest(const Topic& topic, PartitionOffset& offset, int64_t low) {
  offset.next = low;
  if (low == 0) return;
  const std::string what = fmt::format(
      "retention has deleted the start of Kafka topic {}: partition {} begins at offset {}",
      Quoted(topic.name), offset.partition, low);
  if (options_.accept_gap) {
    spdlog::warn("{}. Accepting the gap, and going on from the oldest message left", what);
    return;
  }
  AddFlaw({Flaw::kExpiredStart, topic.name,
           what + ", so the graph may be incomplete. Start from a copy of another replica's state "
                  "folder, or restart with --accept-gap to accept the graph as it is"});
}

void Progress::CheckOffsets(Topic& topic, const TopicView& view) {
  if (view.partitions.empty()) return;
  for (size_t number = 0; number < topic.partitions.size() && !stopped(); ++number) {
    if (topic.partitions[number].foreign) continue;
    PartitionOffset& offset = stored(topic.partitions[number]);
    if (number >= view.partitions.size()) {
      if (offset.next > 0) Recreated(topic, fmt::format("partition {} is gone", number));
      continue;
    }
    const std::optional<PartitionView>& range = view.partitions[number];
    if (!range || offset.next < 0) continue;
    if (offset.next > range->high) {
      Recreated(topic, fmt::format("partition {} ends at offset {}, before the stored offset {}",
                                   number, range->high, offset.next));
    } else if (offset.next < range->low &&
               AcceptGap(fmt::format("retention has passed the stored offset of Kafka topic {} "
                                     "partition {}: offsets {} to {} were deleted unread",
                                     Quoted(topic.name), number, offset.next, range->low - 1))) {
      offset.next = range->low;
    }
  }
}

void Progress::EndFetch() {
  for (Topic& topic : topics_) {
    for (Partition& partition : topic.partitions) partition.fetching = false;
  }
}

void Progress::ReadUpTo(PartitionId id, int64_t last, uint64_t last_hash) {
  Partition& partition = at(id);
  PartitionOffset& offset = stored(partition);
  offset.next = last + 1;
  offset.last = last;
  offset.last_hash = last_hash;
  partition.caught_up |= offset.next >= partition.end_at_start;
  partition.fetch_error.clear();
  if (skipping_backlog_) NoteDisorder();
}

void Progress::NoteDisorder() {
  skipping_backlog_ = false;
  if (options_.accept_gap) return;
  for (const Topic& topic : topics_) {
    for (const Partition& partition : topic.partitions) {
      if (!partition.passed_over || partition.caught_up) continue;
      AddFlaw({Flaw::kOutOfOrder, topic.name,
               fmt::format("Kafka topic {} partition {} could not be read for {} s while catching "
                           "up, so other partitions went ahead of it and the graph may differ from "
                           "other replicas'. Rebuild it with an empty --state folder, or restart "
                           "with --accept-gap to accept it as it is",
                           Quoted(topic.name), stored(partition).partition,
                           kPatienceWithBacklog.count())});
    }
  }
}

void Progress::ReachedEnd(PartitionId id, int64_t end) {
  Partition& partition = at(id);
  // Transaction markers and aborted messages take offsets but are never delivered.
  stored(partition).next = std::max(stored(partition).next, end);
  partition.caught_up = true;
  partition.fetch_error.clear();
}

void Progress::FetchFailed(PartitionId id, std::string_view reason) {
  Partition& partition = at(id);
  partition.fetching = false;
  partition.fetch_error =
      fmt::format("cannot fetch Kafka topic {} partition {} at offset {} ({}); retrying",
                  Quoted(topics_[id.topic].name), id.number, stored(partition).next, reason);
}

void Progress::SetHighWatermark(PartitionId id, int64_t offset) {
  if (offset >= 0) at(id).high_watermark = offset;
}

bool Progress::IsSameTopic(PartitionId id, int64_t message_offset, uint64_t hash) {
  const PartitionOffset& known = offset(id);
  if (message_offset < known.last) return true;
  if (message_offset == known.last && hash == known.last_hash) return true;
  Recreated(topics_[id.topic], fmt::format("partition {} holds another message at offset {} now",
                                           id.number, message_offset));
  return false;
}

void Progress::Recreated(Topic& topic, std::string_view evidence) {
  if (!AcceptGap(fmt::format("Kafka topic {} was recreated or truncated: {}", Quoted(topic.name),
                             evidence))) {
    return;
  }
  topic.restarted = std::chrono::steady_clock::now();
  for (Partition& partition : topic.partitions) {
    PartitionOffset& offset = stored(partition);
    offset = {.topic = topic.name, .partition = offset.partition};
    partition = {.slot = partition.slot, .foreign = partition.foreign, .seen = partition.seen};
  }
}

bool Progress::AcceptGap(const std::string& what) {
  if (options_.accept_gap) {
    spdlog::warn("{}. Accepting the gap, and going on from the oldest message left", what);
  } else {
    gap_ =
        what +
        ". Consuming has stopped at this gap. Restart with --accept-gap to keep the graph and go "
        "on from the oldest message left, or with an empty --state folder to rebuild it";
  }
  return options_.accept_gap;
}

void Progress::AddFlaw(Flaw flaw) {
  const auto is_alike = [&](const Flaw& other) {
    return other.kind == flaw.kind && other.topic == flaw.topic;
  };
  if (std::ranges::none_of(position_.flaws, is_alike)) position_.flaws.push_back(std::move(flaw));
}

bool Progress::CaughtUp() const {
  return !stopped() && std::ranges::all_of(topics_, [](const Topic& topic) {
    return topic.complete && std::ranges::all_of(topic.partitions, &Partition::caught_up);
  });
}

uint64_t Progress::Lag() const {
  uint64_t lag = 0;
  for (const Topic& topic : topics_) {
    for (const Partition& partition : topic.partitions) lag += Backlog(partition);
  }
  return lag;
}

std::vector<PartitionOffset> Progress::OffsetsToCommit() const {
  std::vector<PartitionOffset> offsets;
  if (!options_.share.empty()) return offsets;
  for (const Topic& topic : topics_) {
    for (const Partition& partition : topic.partitions) {
      if (partition.fetching) offsets.push_back(position_.offsets[partition.slot]);
    }
  }
  return offsets;
}

std::vector<std::string> Progress::Problems() const {
  std::vector<std::string> problems = cluster_problems_;
  if (stopped()) problems.push_back(gap_);
  // The trouble of a partition is news only when the state of the cluster does not explain it.
  const bool explained = !problems.empty();
  for (const Topic& topic : topics_) {
    for (size_t number = 0; number < topic.partitions.size() && !explained; ++number) {
      const Partition& partition = topic.partitions[number];
      if (!partition.fetch_error.empty()) {
        problems.push_back(partition.fetch_error);
      } else if (partition.seen &&
                 now_ - partition.in_transaction_since.value_or(now_) >= kLongTransaction) {
        problems.push_back(fmt::format(
            "an open transaction has held back Kafka topic {} partition {} at offset {} for over "
            "{} s. Have its producer commit or abort it; `kafka-transactions.sh find-hanging` "
            "finds one that has no producer",
            Quoted(topic.name), number, partition.seen->high, kLongTransaction.count()));
      }
    }
  }
  for (const Flaw& flaw : position_.flaws) problems.push_back(flaw.problem);
  return problems;
}

}  // namespace linkcast
