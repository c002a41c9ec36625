#include "shard/store_record.h"

#include <algorithm>
#include <charconv>

#include "base/text.h"
#include "shard/layout.h"

namespace linkcast {
namespace {

constexpr std::string_view kBuildingField = "building";
constexpr std::string_view kFlawPrefix = "flaw:";  // Then a digit for its kind, and its topic.
constexpr int kOldestRedis = 7;

constexpr std::string_view kChangeIfScript = R"(
local value = redis.call('HGET', KEYS[1], ARGV[1]) or '-'
if value ~= ARGV[2] then return value end
redis.call('HSET', KEYS[1], ARGV[1], ARGV[3])
return ARGV[3])";

int64_t LeadingNumber(std::string_view text, int64_t otherwise) {
  std::from_chars(text.data(), text.data() + text.size(), otherwise);
  return otherwise;
}

StoreRecord::Fields FieldsOfHash(RedisValue hash) {
  StoreRecord::Fields fields;
  for (size_t i = 0; i < hash.size(); i += 2) fields.emplace(hash[i].text(), hash[i + 1].text());
  return fields;
}

std::string_view ValueOfField(const StoreRecord::Fields& fields, std::string_view name) {
  const auto found = fields.find(name);
  return found == fields.end() ? std::string_view() : found->second;
}

std::string OffsetField(const std::string& topic, int32_t partition) {
  return fmt::format("{}:{}", topic, partition);
}

std::string FlawField(const Flaw& flaw) {
  return fmt::format("{}{}{}", kFlawPrefix, static_cast<int>(flaw.kind), flaw.topic);
}

Building BuildingNamed(std::string_view text) {
  return text.empty() ? Building::kDone : static_cast<Building>(text.front());
}

// INFO gives lines of "name:value".
std::string_view InfoValue(std::string_view info, std::string_view name) {
  const std::string start = fmt::format("\n{}:", name);
  const size_t at = info.find(start);
  if (at == info.npos) return {};
  info.remove_prefix(at + start.size());
  return info.substr(0, info.find_first_of("\r\n"));
}

absl::Status CheckServerInfo(const RedisServer& server, std::string_view info) {
  if (const std::string_view version = InfoValue(info, "redis_version");
      LeadingNumber(version, kOldestRedis) < kOldestRedis) {
    return Error(absl::StatusCode::kFailedPrecondition,
                 "the store at {} is Redis {}; --store needs Redis {} or later, or Valkey",
                 server.ToString(), Printable(version), kOldestRedis);
  }
  if (const std::string_view policy = InfoValue(info, "maxmemory_policy"); policy != "noeviction") {
    return Error(absl::StatusCode::kFailedPrecondition,
                 "the store at {} may evict parts of the graph: its maxmemory-policy is {}. Set it "
                 "to noeviction on every server",
                 server.ToString(), Quoted(policy));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<StoreRecord> StoreRecord::Read(RedisClient& client, const Cancelled& cancelled) {
  RedisBatch batch;
  batch.Add({"HGETALL", layout::kSettingsKey});
  batch.Add({"HGETALL", kProgressKey});
  ASSIGN_OR_RETURN(const std::vector<RedisReply> replies, client.Run(batch, cancelled));
  return StoreRecord{FieldsOfHash(replies[0]), FieldsOfHash(replies[1])};
}

std::string StoreRecord::setting(std::string_view field) const {
  return std::string(ValueOfField(settings, field));
}

Building StoreRecord::building() const { return BuildingNamed(setting(kBuildingField)); }

std::vector<Flaw> StoreRecord::flaws() const {
  std::vector<Flaw> flaws;
  for (const auto& [name, problem] : settings) {
    if (!name.starts_with(kFlawPrefix) || name.size() == kFlawPrefix.size()) continue;
    const auto kind = static_cast<Flaw::Kind>(name[kFlawPrefix.size()] - '0');
    flaws.push_back({kind, name.substr(kFlawPrefix.size() + 1), problem});
  }
  return flaws;
}

int64_t StoreRecord::NextOffset(const std::string& topic, int32_t partition) const {
  return LeadingNumber(ValueOfField(progress, OffsetField(topic, partition)), -1);
}

EventCounts StoreRecord::counts() const {
  EventCounts counts;
  for (const EventCountField& field : kEventCountFields) {
    counts.*field.member = LeadingNumber(ValueOfField(progress, field.key), 0);
  }
  return counts;
}

void RecordProgress(const EventCounts& more, std::span<const PartitionOffset> offsets,
                    RedisBatch& batch) {
  for (const EventCountField& field : kEventCountFields) {
    if (more.*field.member == 0) continue;
    batch.Add({"HINCRBY", kProgressKey, field.key, std::to_string(more.*field.member)});
  }
  for (const PartitionOffset& offset : offsets) {
    batch.Add({"HSET", kProgressKey, OffsetField(offset.topic, offset.partition),
               std::to_string(offset.next)});
  }
}

void RecordFlaws(std::span<const Flaw> before, std::span<const Flaw> now, RedisBatch& batch) {
  for (const Flaw& flaw : before) {
    if (std::ranges::count(now, flaw) == 0)
      batch.Add({"HDEL", layout::kSettingsKey, FlawField(flaw)});
  }
  for (const Flaw& flaw : now) {
    if (std::ranges::count(before, flaw) > 0) continue;
    batch.Add({"HSET", layout::kSettingsKey, FlawField(flaw), flaw.problem});
  }
}

absl::StatusOr<Building> ChangeBuilding(RedisClient& client, Building from, Building to,
                                        const Cancelled& cancelled) {
  const std::string expected(1, static_cast<char>(from));
  const std::string wanted(1, static_cast<char>(to));
  const std::string_view words[] = {"EVAL",         kChangeIfScript, "1",   layout::kSettingsKey,
                                    kBuildingField, expected,        wanted};
  RedisBatch batch;
  batch.Add(layout::kSettingsKey, words);
  ASSIGN_OR_RETURN(const std::vector<RedisReply> replies, client.Run(batch, cancelled));
  return BuildingNamed(replies.front().text());
}

absl::StatusOr<uint64_t> InspectServers(RedisClient& client, const Cancelled& cancelled) {
  ASSIGN_OR_RETURN(const SlotMap* const map, client.Survey(cancelled));
  uint64_t bytes = 0;
  for (const RedisServer& server : std::vector(map->primaries())) {
    ASSIGN_OR_RETURN(const RedisReply info, client.RunOn(server, {"INFO"}, cancelled));
    RETURN_IF_ERROR(CheckServerInfo(server, info.text()));
    bytes += LeadingNumber(InfoValue(info.text(), "used_memory"), 0);
  }
  return bytes;
}

}  // namespace linkcast
