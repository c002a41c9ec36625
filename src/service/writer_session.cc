#include "service/writer_session.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <utility>

#include "base/text.h"
#include "event/partitioning.h"

namespace linkcast {
namespace {

// A checkpoint calls every bucket. This is also about how much a crash leaves to replay.
constexpr std::chrono::seconds kCheckpointInterval{1};

// Whether one message stands for a removal from all partitions.
bool SpansPartitions(const Event& event) {
  return HasScope(event.op) &&
         PartitionScope::Parse(event.key).value_or(PartitionScope()).count == 1;
}

absl::Status LeaveToOneWriter() {
  return absl::AbortedError(
      "the backlog has a node removal or a truncate that concerns every partition, so one writer "
      "builds the graph in order, and the others join it once it has caught up");
}

}  // namespace

WriterSession::WriterSession(const WriterHost& host, WriterPlan plan, WorkGroup& group)
    : host_(host),
      plan_(std::move(plan)),
      kafka_(host.options.engine.kafka),
      group_(group),
      client_(host.options.store->address),
      writer_(client_, plan_.input.edges, &host.totals, host.cancelled),
      flaws_(plan_.position.flaws) {
  kafka_.share = plan_.share;
}

bool WriterSession::HasAllPartitions() const { return std::ranges::count(share(), false) == 0; }

std::vector<PartitionOffset> WriterSession::OwnOffsets(const KafkaPosition& position) const {
  std::vector<PartitionOffset> own = position.offsets;
  std::erase_if(own,
                [&](const PartitionOffset& offset) { return !kafka_.Reads(offset.partition); });
  return own;
}

absl::Status WriterSession::Start() {
  RETURN_IF_ERROR(Claim());
  for (auto own = applied_.begin(); PartitionOffset & offset : plan_.position.offsets) {
    if (kafka_.Reads(offset.partition)) offset = *own++;
  }
  ASSIGN_OR_RETURN(source_, KafkaSource::Start(kafka_, plan_.input, plan_.position,
                                               host_.options.store->dead_letter_file,
                                               host_.options.engine.dead_letter_bytes, *this));
  return absl::OkStatus();
}

absl::Status WriterSession::Claim() {
  std::vector<int32_t> seats;
  for (int32_t partition = 0; partition < std::ssize(share()); ++partition) {
    if (share()[partition]) seats.push_back(partition);
  }
  applied_ = OwnOffsets(plan_.position);
  RETURN_IF_ERROR(checkpoints_.Claim(seats, applied_));
  RETURN_IF_ERROR(Checkpoint());
  return NoteBuilding();
}

// It comes after the claim, which has stopped the earlier writers of these partitions.
absl::Status WriterSession::NoteBuilding() {
  const auto change = [&](Building from, Building to) {
    return ChangeBuilding(client_, from, to, host_.cancelled);
  };
  if (std::ranges::all_of(applied_,
                          [](const PartitionOffset& offset) { return offset.next < 0; })) {
    RETURN_IF_ERROR(change(Building::kDone, Building::kAlone).status());
  }
  ASSIGN_OR_RETURN(
      const Building building,
      change(Building::kAlone, HasAllPartitions() ? Building::kAlone : Building::kShared));
  if (NeedsOneWriter(building) && !HasAllPartitions()) return LeaveToOneWriter();
  if (building != Building::kRestart) return absl::OkStatus();
  applied_ = OwnOffsets(plan_.position);
  RETURN_IF_ERROR(Checkpoint());
  return change(Building::kRestart, Building::kInOrder).status();
}

void WriterSession::Apply(const EventBatch& batch, const KafkaPosition& position,
                          bool catching_up) {
  const std::lock_guard lock(mutex_);
  if (health_.ok()) health_ = Write(batch, position, catching_up);
}

absl::Status WriterSession::Write(const EventBatch& batch, const KafkaPosition& position,
                                  bool catching_up) {
  RETURN_IF_ERROR(CheckOrder(batch.events()));
  if (!catching_up) host_.before_write(batch.events());
  ASSIGN_OR_RETURN(EventCounts counts, writer_.Apply(batch.events()));
  counts += batch.skipped();

  RedisBatch record;
  RecordFlaws(flaws_, position.flaws, record);
  flaws_ = position.flaws;
  applied_ = OwnOffsets(position);
  // A removal from every partition must not be replayed by writers that have one part each. So
  // its checkpoint comes before the progress that could let them begin.
  const bool checkpoints = CheckpointIsDue() || IsOrderAtStake(batch.events());
  RecordProgress(counts, std::span(applied_).first(checkpoints ? 0 : applied_.size()), record);
  RETURN_IF_ERROR(client_.Run(record, host_.cancelled).status());
  return checkpoints ? Checkpoint() : absl::OkStatus();
}

bool WriterSession::IsOrderAtStake(std::span<const Event> events) const {
  return share().size() > 1 && std::ranges::any_of(events, SpansPartitions);
}

// One writer merges its partitions by time, but nothing orders them against another writer's.
absl::Status WriterSession::CheckOrder(std::span<const Event> events) {
  if (!IsOrderAtStake(events)) return absl::OkStatus();
  ASSIGN_OR_RETURN(const Building building,
                   ChangeBuilding(client_, Building::kShared, Building::kRestart, host_.cancelled));
  if (building == Building::kRestart) return LeaveToOneWriter();
  if (HasAllPartitions()) return absl::OkStatus();
  if (building == Building::kInOrder) return LeaveToOneWriter();

  const auto truncates = [](const Event& event) {
    return SpansPartitions(event) && event.op != Op::kRemoveNode;
  };
  if (std::ranges::any_of(events, truncates)) {
    const std::string& topic = plan_.position.offsets.front().topic;
    const Flaw flaw{
        Flaw::kOutOfOrder, topic,
        fmt::format(
            "Kafka topic {}: a table was truncated while several writers shared the partitions, so "
            "rows from about that moment may be wrongly kept or dropped. Rebuild the graph in an "
            "empty store, or restart with --accept-gap to accept it as it is",
            Quoted(topic))};
    RedisBatch record;
    RecordFlaws({}, {&flaw, 1}, record);
    return client_.Run(record, host_.cancelled).status();
  }
  if (!std::exchange(warned_of_order_, true)) {
    spdlog::warn(
        "a node's removal came in one partition only, so it is not ordered against that node's "
        "events in other writers' partitions. `linkcast send` puts a copy in each");
  }
  return absl::OkStatus();
}

bool WriterSession::CheckpointIsDue() const {
  return Clock::now() >= checkpointed_ + kCheckpointInterval;
}

absl::Status WriterSession::Checkpoint() {
  RETURN_IF_ERROR(checkpoints_.Save(applied_));
  checkpointed_ = Clock::now();
  group_.Commit(applied_);
  RedisBatch record;
  RecordProgress({}, applied_, record);
  return client_.Run(record, host_.cancelled).status();
}

absl::Status WriterSession::Tend() {
  // A batch that is being written takes its own checkpoint.
  const std::unique_lock lock(mutex_, std::try_to_lock);
  if (!lock.owns_lock()) return absl::OkStatus();
  if (health_.ok() && CheckpointIsDue()) health_ = Checkpoint();
  return health_;
}

void WriterSession::Finish() {
  source_->Stop();
  const std::lock_guard lock(mutex_);
  if (health_.ok()) health_ = Checkpoint();
}

}  // namespace linkcast
