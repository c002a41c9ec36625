#include "shard/steps.h"

#include <utility>

#include "base/bytes.h"

namespace linkcast {
namespace {

constexpr std::string_view kStepsScript =
#include "shard/steps.inc"
    ;

// In the enum's order.
constexpr std::string_view kVerbNames[] = {
    "hold",    "erase", "remove",     "drop",         "look", "mirror", "swap", "index",
    "unindex", "list",  "trace_list", "expire_trace", "scan", "claim",  "get",  "set"};
static_assert(std::size(kVerbNames) == static_cast<size_t>(Verb::kSet) + 1);

absl::StatusOr<StepResult> ParseStepResult(std::string_view reply) {
  constexpr size_t kFixedBytes = sizeof(uint8_t) + sizeof(int32_t);
  if (reply.size() < kFixedBytes) return absl::DataLossError("the store's script gave no result");
  return StepResult{.flags = static_cast<uint8_t>(reply.front()),
                    .followers = Load<int32_t>(&reply[sizeof(uint8_t)]),
                    .text = std::string(reply.substr(kFixedBytes))};
}

}  // namespace

std::vector<std::string_view> SplitAt(char mark, std::string_view text) {
  std::vector<std::string_view> pieces;
  for (size_t end = text.find(mark); end != text.npos; end = text.find(mark)) {
    pieces.push_back(text.substr(0, end));
    text.remove_prefix(end + 1);
  }
  pieces.push_back(text);
  return pieces;
}

StepRunner::StepRunner(RedisClient& client, EdgeMode mode, StoreTotals* totals, Cancelled cancelled)
    : client_(client), mode_(mode), totals_(totals), cancelled_(std::move(cancelled)) {}

absl::StatusOr<std::vector<RedisReply>> StepRunner::Run(const RedisBatch& batch) {
  return client_.Run(batch, cancelled_);
}

absl::StatusOr<std::vector<StepResult>> StepRunner::Run(std::span<const Step> steps) {
  std::vector<StepResult> results(steps.size());
  if (steps.empty()) return results;
  StepsByBucket places;
  for (uint32_t place = 0; place < steps.size(); ++place) {
    places[steps[place].bucket].push_back(place);
  }
  ASSIGN_OR_RETURN(const std::vector<RedisReply> replies, RunCalls(places, steps));

  auto reply = replies.begin();
  for (uint32_t bucket = 0; bucket < layout::kBucketCount; ++bucket) {
    if (places[bucket].empty()) continue;
    if (!session_.empty()) ++calls_[bucket];
    const RedisReply& parts = *reply++;
    if (totals_ != nullptr) totals_->Note(bucket, parts[0].text());
    for (size_t part = 1; const uint32_t place : places[bucket]) {
      ASSIGN_OR_RETURN(results[place], ParseStepResult(parts[part++].text()));
    }
  }
  return results;
}

absl::StatusOr<std::vector<RedisReply>> StepRunner::RunCalls(const StepsByBucket& places,
                                                             std::span<const Step> steps) {
  if (script_hash_.empty()) RETURN_IF_ERROR(LoadScript());
  RedisBatch batch;
  for (uint32_t bucket = 0; bucket < layout::kBucketCount; ++bucket) {
    if (!places[bucket].empty()) AddCall(bucket, places[bucket], steps, batch);
  }
  absl::StatusOr<std::vector<RedisReply>> replies = Run(batch);
  if (absl::IsNotFound(replies.status())) {  // A server has restarted, or has become a primary.
    RETURN_IF_ERROR(LoadScript());
    replies = Run(batch);
  }
  if (Message(replies.status()).find("SESSIONENDED") != std::string_view::npos) {
    return absl::AbortedError("the store has lost writes, or another writer has taken over");
  }
  return replies;
}

absl::Status StepRunner::LoadScript() {
  ASSIGN_OR_RETURN(const SlotMap* const map, client_.Survey(cancelled_));
  for (const RedisServer& server : std::vector(map->primaries())) {
    ASSIGN_OR_RETURN(const RedisReply hash,
                     client_.RunOn(server, {"SCRIPT", "LOAD", kStepsScript}, cancelled_));
    script_hash_ = hash.text();
  }
  return absl::OkStatus();
}

void StepRunner::AddCall(uint32_t bucket, std::span<const uint32_t> places,
                         std::span<const Step> steps, RedisBatch& batch) const {
  std::vector<std::string> keys = {layout::BucketKey(bucket)};
  for (const uint32_t place : places) {
    if (!steps[place].trace.empty()) keys.push_back(keys.front() + ":trace:" + steps[place].trace);
  }
  const std::string key_count = std::to_string(keys.size());
  const std::string calls = std::to_string(calls_[bucket]);
  std::vector<std::string_view> words = {"EVALSHA", script_hash_, key_count};
  words.insert(words.end(), keys.begin(), keys.end());
  words.insert(words.end(), {Name(mode_), session_, calls});
  for (const uint32_t place : places) {
    const Step& step = steps[place];
    words.insert(words.end(),
                 {kVerbNames[static_cast<size_t>(step.verb)], step.name, step.first, step.second});
  }
  batch.Add(keys.front(), words);
}

}  // namespace linkcast
