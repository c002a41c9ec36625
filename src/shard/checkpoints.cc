#include "shard/checkpoints.h"

#include <algorithm>
#include <random>
#include <string_view>

#include "base/bytes.h"

namespace linkcast {
namespace {

struct StoredPosition {
  int64_t next = -1;
  int64_t last = -1;
  uint64_t last_hash = 0;
};

std::string PositionField(const PartitionOffset& offset) {
  return fmt::format("p{}:{}", offset.topic, offset.partition);
}

StoredPosition ParseStoredPosition(std::string_view text) {
  return text.size() == sizeof(StoredPosition) ? Load<StoredPosition>(&text.front())
                                               : StoredPosition();
}

std::string NewSessionName() {
  std::random_device random;
  return fmt::format("{:08x}{:08x}", random(), random());
}

// The results are bucket by bucket.
absl::StatusOr<std::vector<StepResult>> RunInEveryBucket(StepRunner& runner,
                                                         std::span<const Step> steps) {
  std::vector<Step> all;
  all.reserve(steps.size() * layout::kBucketCount);
  for (uint32_t bucket = 0; bucket < layout::kBucketCount; ++bucket) {
    for (const Step& step : steps) all.emplace_back(step).bucket = bucket;
  }
  return runner.Run(all);
}

}  // namespace

absl::Status Checkpoints::Claim(std::span<const int32_t> seats,
                                std::span<PartitionOffset> offsets) {
  const std::string session = NewSessionName();
  std::vector<Step> steps;
  for (const PartitionOffset& offset : offsets) {
    steps.push_back({.verb = Verb::kGet, .name = PositionField(offset)});
  }
  for (const int32_t seat : seats) {
    steps.push_back({.verb = Verb::kClaim, .name = fmt::format("o{}", seat), .first = session});
  }
  ASSIGN_OR_RETURN(const std::vector<StepResult> results, RunInEveryBucket(runner_, steps));
  runner_.UseSession(session);

  for (size_t place = 0; place < offsets.size(); ++place) {
    StoredPosition least = ParseStoredPosition(results[place].text);
    for (size_t result = place; result < results.size(); result += steps.size()) {
      const StoredPosition position = ParseStoredPosition(results[result].text);
      if (position.next < least.next) least = position;
    }
    offsets[place].next = least.next;
    offsets[place].last = least.last;
    offsets[place].last_hash = least.last_hash;
  }
  return absl::OkStatus();
}

absl::Status Checkpoints::Save(std::span<const PartitionOffset> offsets) {
  std::vector<Step> steps;
  for (const PartitionOffset& offset : offsets) {
    if (std::ranges::find(saved_, offset) != saved_.end()) continue;
    const StoredPosition position{offset.next, offset.last, offset.last_hash};
    steps.push_back({.verb = Verb::kSet,
                     .name = PositionField(offset),
                     .first = std::string(BytesOf(position))});
  }
  if (steps.empty()) steps.push_back({.verb = Verb::kGet});
  RETURN_IF_ERROR(RunInEveryBucket(runner_, steps).status());
  saved_.assign(offsets.begin(), offsets.end());
  return absl::OkStatus();
}

}  // namespace linkcast
