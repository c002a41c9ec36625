#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>
#include <vector>

#include "base/page_array.h"
#include "base/parallel.h"
#include "base/random.h"
#include "base/text.h"

namespace linkcast {
namespace {

TEST(TextTest, AcceptsOnlyWellFormedUtf8) {
  for (const char* text : {"", "plain", "é", "日本", "\xF0\x9F\x99\x82", "\xF4\x8F\xBF\xBF"}) {
    EXPECT_TRUE(IsUtf8(text)) << text;
  }
  // Stray, cut short, overlong twice, a surrogate, and past the last code point.
  for (const char* text :
       {"\x80", "\xE6\x97", "\xC0\xAF", "\xE0\x80\xAF", "\xED\xA0\x80", "\xF4\x90\x80\x80"}) {
    EXPECT_FALSE(IsUtf8(text)) << Printable(text);
  }
}

TEST(TextTest, EscapesWhatATerminalWouldActOn) {
  EXPECT_EQ(Printable("é\n\x1b[2J\xC2\x9B\xFF"), R"(é\x0a\x1b[2J\xc2\x9b\xff)");
  EXPECT_EQ(ShellWord("data.op"), "data.op");
  EXPECT_EQ(ShellWord("a$b"), "'a$b'");
  EXPECT_EQ(ShellWord("it's\n"), R"('it'\''s\x0a')");
  EXPECT_EQ(ShellWord(""), "''");
  EXPECT_EQ(Quoted("abc", 3), R"("abc")");
  EXPECT_EQ(Quoted("abé", 3), R"("ab\xc3...")");
}

TEST(PageArrayTest, KeepsItsItemsAndZeroesTheRestAsItGrows) {
  PageArray<int> array;
  int filled = 0;
  for (const size_t size : {1, 1000, 100'000, 1'000'000}) {
    array.Reserve(size);
    ASSERT_GE(array.size(), size);
    EXPECT_EQ(std::count(array.data(), array.data() + array.size(), 0), array.size() - filled);
    array[size - 1] = 1;
    ++filled;
  }
}

TEST(ParallelForTest, RunsEachItemOnceOnAKnownWorker) {
  std::vector<int> runs(1000);
  std::vector<size_t> sums(3);
  ParallelFor(runs.size(), 3, [&](int worker, size_t item) {
    ++runs[item];
    sums.at(worker) += item;
  });
  EXPECT_THAT(runs, testing::Each(1));
  EXPECT_EQ(std::accumulate(sums.begin(), sums.end(), size_t{0}), 999 * 1000 / 2);
}

TEST(RandomTest, FollowsSplitMix64) {
  // The published first outputs for the state 0, which is what the seed 0 mixes to.
  Random random(0);
  EXPECT_EQ(random.Next(), 0xe220a8397b1dcdaf);
  EXPECT_EQ(random.Next(), 0x6e789e6aa1b965f4);
}

}  // namespace
}  // namespace linkcast
