#include "decode/truncate_order.h"

#include <array>
#include <deque>
#include <map>

#include "base/random.h"
#include "decode/decoding.h"

namespace linkcast {
namespace {

const InputOptions kClearing{.on_truncate = TruncatePolicy::kClear};

struct Logged {
  char op;
  uint64_t id;
  uint64_t place;  // In the log. It is the row's followee too.
};

// What the connector's release and its database put in an envelope.
enum class Marks : uint8_t { kMicros, kMillisAndLsn };

std::string Envelope(const Logged& change, Marks marks = Marks::kMicros) {
  const std::string row = fmt::format(R"({{"id":{0},"follower_id":"u{0}","followee_id":{1}}})",
                                      change.id, change.place);
  const std::string position =
      marks == Marks::kMicros
          ? fmt::format(R"("source":{{}},"ts_ms":7,"ts_us":{})", 7000 + change.place)
          : fmt::format(R"("source":{{"lsn":{}}},"ts_ms":{})", change.place, 7 + change.place / 20);
  return fmt::format(R"({{"before":{},"after":{},"op":"{}",{}}})", change.op == 'd' ? row : "null",
                     change.op == 'c' ? row : "null", change.op, position);
}

// The followee of each row, by its key.
using TableRows = std::map<std::string, std::string>;

TableRows RowsAfter(const std::vector<Logged>& changes, Marks marks) {
  Decoder decoder(kClearing);
  EventBatch batch;
  for (const Logged& change : changes) {
    EXPECT_EQ(decoder.Decode({.payload = Envelope(change, marks)}, batch), absl::OkStatus());
  }
  EXPECT_THAT(decoder.Warnings(), testing::IsEmpty());
  TableRows rows;
  for (const Event& event : batch.events()) {
    if (event.op == Op::kClear) rows.clear();
    if (event.op == Op::kRemove) rows.erase(std::string(event.key));
    if (event.op == Op::kAdd) rows[std::string(event.key)] = event.target;
  }
  return rows;
}

TEST(TruncateOrderTest, AnyMergeOfThePartitionsGivesTheTable) {
  constexpr size_t kPartitions = 3;
  for (uint64_t seed = 0; seed < 200; ++seed) {
    Random random(seed);
    TableRows table;
    std::array<std::deque<Logged>, kPartitions> partitions;
    for (uint64_t place = 1; place <= 60; ++place) {
      const uint64_t id = 1 + random.Below(12);
      const bool exists = table.contains(std::to_string(id));
      const char op = random.Below(20) == 0 ? 't' : exists ? 'd' : 'c';
      partitions[id % kPartitions].push_back({op, id, place});
      if (op == 't') table.clear();
      if (op == 'd') table.erase(std::to_string(id));
      if (op == 'c') table[std::to_string(id)] = std::to_string(place);
    }
    std::vector<Logged> merged;
    while (merged.size() < 60) {
      std::deque<Logged>& partition = partitions[random.Below(kPartitions)];
      if (partition.empty()) continue;
      merged.push_back(partition.front());
      partition.pop_front();
    }
    EXPECT_EQ(RowsAfter(merged, seed % 2 == 0 ? Marks::kMicros : Marks::kMillisAndLsn), table)
        << "seed " << seed;
  }
}

TEST(TruncateOrderTest, ARestoredDatabaseStartsItsLogAnew) {
  const LogPosition truncate{.time_us = 100, .lsn = 5000};
  EXPECT_TRUE((LogPosition{.time_us = 100, .lsn = 4}).Precedes(truncate));
  EXPECT_FALSE((LogPosition{.time_us = 101, .lsn = 4}).Precedes(truncate));
}

TEST(TruncateOrderTest, ATruncateThatComesTooLateToMendSaysSo) {
  Strings messages;
  for (uint64_t id = 1; id <= 2 * TruncateOrder::kKeptEvents + 1; ++id) {
    messages.push_back(Envelope({'c', id, 1 + id}));
  }
  messages.push_back(Envelope({'t', 0, 1}));
  EXPECT_THAT(WarningsAfter(messages, kClearing), testing::HasSubstr("rebuild from the topic"));
}

}  // namespace
}  // namespace linkcast
