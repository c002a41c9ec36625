#include "shard/store_reader.h"

#include <charconv>
#include <utility>

#include "shard/layout.h"

namespace linkcast {
namespace {

// HSCAN gives the values too, and a head can take tens of kilobytes.
constexpr std::string_view kFieldsPerScan = "64";
constexpr size_t kEntriesPerPage = 128;

// The n of "0-n".
uint64_t NumberOfEntry(std::string_view id) {
  id.remove_prefix(std::min(id.size(), std::string_view("0-").size()));
  uint64_t number = 0;
  std::from_chars(id.data(), id.data() + id.size(), number);
  return number;
}

}  // namespace

absl::StatusOr<std::vector<RedisReply>> StoreReader::Run(const RedisBatch& batch,
                                                         const Cancelled& cancelled) {
  std::unique_ptr<RedisClient> client;
  {
    const MutexLock lock(mutex_);
    if (!idle_.empty()) {
      client = std::move(idle_.back());
      idle_.pop_back();
    }
  }
  if (client == nullptr) client = std::make_unique<RedisClient>(address_);
  const uint64_t trips = client->round_trips();
  absl::StatusOr<std::vector<RedisReply>> replies = client->Run(batch, cancelled);
  round_trips_ += client->round_trips() - trips;
  const MutexLock lock(mutex_);
  idle_.push_back(std::move(client));
  return replies;
}

absl::Status StoreReader::Read(std::span<const FieldRead> reads, const Cancelled& cancelled,
                               const TakeValues& take) {
  RedisBatch batch;
  std::vector<std::string_view> words;
  for (const FieldRead& read : reads) {
    const std::string key = layout::BucketKey(read.bucket);
    words = {"HMGET", key};
    words.insert(words.end(), read.fields.begin(), read.fields.end());
    batch.Add(key, words);
  }
  ASSIGN_OR_RETURN(const std::vector<RedisReply> replies, Run(batch, cancelled));
  std::vector<std::optional<std::string_view>> values;
  for (size_t i = 0; i < reads.size(); ++i) {
    values.assign(reads[i].fields.size(), std::nullopt);
    for (size_t field = 0; field < values.size(); ++field) {
      if (const RedisValue value = replies[i][field]; !value.is_nil()) values[field] = value.text();
    }
    RETURN_IF_ERROR(take(i, values));
  }
  return absl::OkStatus();
}

absl::Status StoreReader::Scan(std::span<BucketCursor> cursors, std::string_view kinds,
                               const Cancelled& cancelled, const TakeField& take) {
  const std::string pattern = fmt::format("[{}]*", kinds);
  RedisBatch batch;
  for (const BucketCursor& cursor : cursors) {
    batch.Add({"HSCAN", layout::BucketKey(cursor.bucket), cursor.position, "MATCH", pattern,
               "COUNT", kFieldsPerScan});
  }
  ASSIGN_OR_RETURN(const std::vector<RedisReply> replies, Run(batch, cancelled));
  auto reply = replies.begin();
  for (BucketCursor& cursor : cursors) {
    const RedisValue fields = (*reply)[1];
    for (size_t i = 0; i < fields.size(); i += 2) {
      RETURN_IF_ERROR(take(fields[i].text(), fields[i + 1].text()));
    }
    cursor.position = (*reply++)[0].text();
    cursor.ended = cursor.position == "0";
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<std::string>> StoreReader::PopularNodes(size_t first, size_t count,
                                                                   const Cancelled& cancelled) {
  RedisBatch batch;
  batch.Add(
      {"ZREVRANGE", layout::kPopularKey, std::to_string(first), std::to_string(first + count - 1)});
  ASSIGN_OR_RETURN(const std::vector<RedisReply> replies, Run(batch, cancelled));
  std::vector<std::string> ids(replies[0].size());
  for (size_t i = 0; i < ids.size(); ++i) ids[i] = replies[0][i].text();
  return ids;
}

// It asks for the entry `after` too. If that is not there, the stream was trimmed or begun anew.
absl::StatusOr<ChangePage> StoreReader::Changes(uint64_t after, const Cancelled& cancelled) {
  RedisBatch batch;
  batch.Add({"XRANGE", layout::kChangesKey, fmt::format("0-{}", after), "+", "COUNT",
             std::to_string(kEntriesPerPage)});
  ASSIGN_OR_RETURN(const std::vector<RedisReply> replies, Run(batch, cancelled));
  const RedisValue entries = replies[0];
  const uint64_t first = NumberOfEntry(entries[0][0].text());
  ChangePage page{.missed = after > 0 ? first != after : first > 1,
                  .is_newest = entries.size() < kEntriesPerPage && (after == 0 || first > 0)};
  for (size_t i = 0; i < entries.size(); ++i) {
    page.last = NumberOfEntry(entries[i][0].text());
    if (page.last > after) RETURN_IF_ERROR(ParseChanges(entries[i][1][1].text(), page.changes));
  }
  return page;
}

}  // namespace linkcast
