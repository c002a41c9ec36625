#include "shard/key_sums.h"

#include <gtest/gtest.h>

#include <map>
#include <string>

#include "base/random.h"

namespace linkcast {
namespace {

// Ids of every short length over few letters, so that many differ in one byte or only in length.
TEST(KeySumsTest, EntriesAndSumsAreThoseOfThePlainParserAndAMap) {
  Random random(1);
  std::string text;
  for (int i = 0; i < 30'000; ++i) {
    text += kEntryBegin;
    for (size_t left = 1 + random.Below(20); left > 0; --left) {
      text += random.Below(4) > 0 ? 'a' : "\x00\x7F\xF7"[random.Below(3)];
    }
    text += static_cast<char>(kEntryEnd + 1 + random.Below(3));
  }
  std::vector<layout::Entry> entries;
  ASSERT_TRUE(layout::ParseChunk(text, entries).ok());
  std::map<NodeKey, int64_t> expected;
  for (const auto& [node, direction] : entries) expected[node] += static_cast<int>(direction);

  KeySums sums;
  ForEachEntry(text, [&](NodeKey node, Direction way) { sums.Add(node, static_cast<int>(way)); });
  ASSERT_EQ(sums.all().size(), expected.size());
  for (const KeySums::Sum& sum : sums.all()) ASSERT_EQ(sum.value, expected[sum.node]);
}

}  // namespace
}  // namespace linkcast
