#include "graph/record_table.h"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <deque>
#include <map>
#include <set>
#include <string>

#include "base/random.h"

namespace linkcast {
namespace {

using PairsByKey = std::map<std::string, Edge>;

// Nodes are named by their numbers.
RecordKey KeyFor(std::string_view text) {
  RecordKey key = RecordKey::Parse(text);
  if (key.shape() == KeyShape::kTid) key.owner = std::stoi(std::string(key.owner_name()));
  return key;
}

PairsByKey Contents(const RecordTable::View& view, NodeId id_limit) {
  PairsByKey contents;
  for (NodeId source = 0; source < id_limit; ++source) {
    for (const RecordRun& run : view.lists.Runs(source)) {
      for (const RecordEntry entry : run.entries()) {
        const bool is_text = ShapeOf(entry.code) == KeyShape::kText;
        contents[is_text ? std::string(view.Text(entry.code))
                         : KeyText(entry.code, std::to_string(source))] = {source, entry.target};
      }
    }
  }
  return contents;
}

TEST(RecordKeyTest, OnlyAKeyThatItsCodeGivesBackHasOne) {
  for (const char* text :
       {"0", "7", "9223372036854775807", "a/2222222222222", "a/3l6oveex3ii2l", "a/5zzzzzzzzzzzz"}) {
    const RecordKey key = RecordKey::Parse(text);
    ASSERT_NE(key.shape(), KeyShape::kText) << text;
    EXPECT_EQ(KeyText(key.code, "a"), text);
  }
  for (const char* text : {"07", "-7", "+7", "7 ", "9223372036854775808", "18446744073709551617",
                           "/3l6oveex3ii2l", "a/3l6oveex3ii2", "a/3l6oveex3ii21", "a/3L6oveex3ii2l",
                           "a/6222222222222", "a/3l6oveex3iié", "a:3l6oveex3ii2l"}) {
    EXPECT_EQ(RecordKey::Parse(text).shape(), KeyShape::kText) << text;
  }
}

// With so many keys in so few lists, the hashed index often names a source that lacks the key.
TEST(RecordTableTest, AKeyThatWasNeverAddedFindsNothing) {
  RecordTable table;
  for (NodeId i = 0; i < 20'000; ++i) table.Insert({i % 50, i}, KeyFor(std::to_string(9 * i)));
  for (NodeId i = 0; i < 20'000; ++i) {
    ASSERT_EQ(table.Find(KeyFor(std::to_string(9 * i)))->pair, (Edge{i % 50, i}));
    ASSERT_FALSE(table.Find(KeyFor(std::to_string(9 * i + 1))));
  }
}

// The keys run up and down from each end of the integers, closely and far apart, so the index keeps
// changing its range and its kind.
TEST(RecordTableTest, AWindowOfIntegerKeysIsFoundWhereverItMoves) {
  constexpr uint64_t kGreatest = kFirstIntegerCode - 1;
  constexpr size_t kWindow = 700;
  RecordTable table;
  std::deque<std::pair<std::string, Edge>> window;
  const auto erase_oldest = [&] {
    const std::optional<Record> record = table.Find(KeyFor(window.front().first));
    ASSERT_TRUE(record && record->pair == window.front().second) << window.front().first;
    table.Erase(*record);
    ASSERT_FALSE(table.Find(KeyFor(window.front().first)));
    window.pop_front();
    table.Reclaim();
  };
  const std::pair<uint64_t, int64_t> stretches[] = {
      {0, 1}, {kGreatest, -1}, {5999, -1}, {1 << 20, 1000}, {kGreatest - 5999, 1}};
  for (const auto& [first, step] : stretches) {
    for (NodeId i = 0; i < 6000; ++i) {
      const auto& [text, pair] =
          window.emplace_back(std::to_string(first + i * step), Edge{i % 9, i});
      table.Insert(pair, KeyFor(text));
      while (window.size() > kWindow) ASSERT_NO_FATAL_FAILURE(erase_oldest());
    }
  }
  while (!window.empty()) ASSERT_NO_FATAL_FAILURE(erase_oldest());
}

// Node 0 has most of the records, so its list splits into runs, gets an index and shrinks again.
TEST(RecordTableTest, ViewsAndSearchesAgreeWithAMap) {
  constexpr NodeId kNodes = 3000;
  constexpr int kRounds = 24;
  Random random(1);
  RecordTable table;
  PairsByKey model;
  std::pair<RecordTable::View, PairsByKey> frozen;
  size_t largest_list = 0;
  for (int round = 0; round < kRounds; ++round) {
    const bool growing = round % 12 < 4;
    for (int step = 0; step < 3000; ++step) {
      const Edge pair{random.Below(3) > 0 ? 0 : static_cast<NodeId>(random.Below(30)),
                      static_cast<NodeId>(random.Below(kNodes))};
      const uint64_t number = round % 2 == 0 ? random.Below(4000) : round * 3000 + step;
      const std::string shapes[] = {std::to_string(number), fmt::format("text {}", number),
                                    KeyText(kFirstTidCode + number, "0")};
      const std::string& text = shapes[random.Below(3)];
      const std::optional<Record> found = table.Find(KeyFor(text));
      ASSERT_EQ(found.has_value(), model.contains(text)) << text;
      if (found) {
        ASSERT_EQ(found->pair, model[text]);
        table.Erase(*found);
        model.erase(text);
      } else if (growing) {
        table.Insert(pair, KeyFor(text));
        model[text] = pair;
      } else {
        for (const Record& record : table.OfPair(pair)) {
          ASSERT_EQ(model.erase(table.KeyOf(record, std::to_string(pair.u))), 1);
        }
        table.ErasePair(pair);
      }
    }
    std::set<Edge> pairs;
    for (const auto& [key, pair] : model) pairs.insert(pair);
    for (NodeId v = 0; v < kNodes; ++v) ASSERT_EQ(table.HasPair({0, v}), pairs.contains({0, v}));
    largest_list = std::max(largest_list, table.OfSource(0).size());
    if (round == 15) {
      table.EraseSource(0);
      std::erase_if(model, [](const auto& entry) { return entry.second.u == 0; });
    }

    ASSERT_EQ(table.size(), model.size());
    ASSERT_EQ(Contents(frozen.first, kNodes), frozen.second);
    frozen = {};
    table.Reclaim();
    if (round % 3 > 0) frozen = {table.Freeze(), model};
  }
  EXPECT_GT(largest_list, 5000);
}

}  // namespace
}  // namespace linkcast
