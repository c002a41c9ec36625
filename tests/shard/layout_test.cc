#include "shard/layout.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <set>

#include "base/bytes.h"
#include "base/random.h"

namespace linkcast::layout {
namespace {

TEST(Layout, NoTwoIdsAreStoredAlike) {
  Random random(1);
  std::set<std::string> ids;
  for (const std::string_view original :
       {"did:plc:z72i7hdynmk6r22z27h6tvur", "123e4567-e89b-12d3-a456-426614174000"}) {
    EXPECT_LE(StoredId(original).size(), 20);
    // Some changes keep the shape, and others spoil it.
    for (int i = 0; i < 5000; ++i) {
      std::string id(original);
      id[random.Below(id.size())] = static_cast<char>(random.Below(128));
      ids.insert(id);
    }
  }
  std::string scratch;
  for (const std::string& id : ids) {
    const std::string stored = StoredId(id);
    ASSERT_EQ(PlainId(stored, scratch), id);
    ASSERT_TRUE(std::ranges::all_of(stored, [](uint8_t byte) { return byte < 0xF5; })) << id;
  }
}

// tests/e2e/store_checks.py holds the script to the same rule.
TEST(Layout, PlacesAreThoseOfTheFormat) {
  EXPECT_EQ(ChunkOf("ann", 1), 0);
  EXPECT_EQ(ChunkOf("ann", 1000), 239);
  EXPECT_EQ(ChunkOf("z1199", 5), 3);
  EXPECT_EQ(ChunkOf("é", 600), 74);
  EXPECT_EQ(BucketKey(7), "linkcast:graph:{7}");
}

TEST(Layout, BytesThatAreNoListAreRefused) {
  std::vector<Entry> entries;
  for (const std::string_view chunk : {"ann", "\xFF", "\xFF\xF9", "\xFFx\xF8", "\xFFx\xF9\xFFy"}) {
    EXPECT_TRUE(absl::IsDataLoss(ParseChunk(chunk, entries)));
  }
  EXPECT_FALSE(ParseHeader("short").ok());
  EXPECT_FALSE(ParseHeader(BytesOf(ListHeader{.size = 3, .out = 1, .in = 1})).ok());
}

}  // namespace
}  // namespace linkcast::layout
