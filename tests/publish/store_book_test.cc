#include "publish/store_book.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "query/answer_json.h"

namespace linkcast {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

class StoreBookTest : public testing::Test {
 protected:
  StoreBookTest() { book_.SetShare(Share::Everything()); }

  static std::string ListOf(const std::string& user, const std::string& link,
                            const std::string& mutual, uint64_t version = 1) {
    return RecommendedAsJson({user, version, true, "ra", {{link, 1, "mutual", 1, {mutual}}}});
  }
  size_t Record(const std::string& user, std::string json) {
    std::vector<ListWrite> writes;
    book_.Record(user, std::move(json), writes);
    return writes.size();
  }
  void Hear(ChangeKind kind, std::string source, std::string target = {}) {
    const NamedChange change = {kind, std::move(source), std::move(target)};
    book_.Hear({&change, 1});
  }

  StoreBook book_;
};

TEST_F(StoreBookTest, OnlyAChangedListIsWrittenAndOnlyAStoredOneDeleted) {
  EXPECT_EQ(Record("ann", ""), 0);
  EXPECT_EQ(Record("ann", ListOf("ann", "bob", "cy")), 1);
  EXPECT_EQ(Record("ann", ListOf("ann", "bob", "cy", /*version=*/2)), 0);
  EXPECT_EQ(Record("ann", ListOf("ann", "dee", "cy")), 1);
  EXPECT_EQ(Record("ann", ""), 1);
  EXPECT_EQ(Record("ann", ""), 0);
}

TEST_F(StoreBookTest, ListsThatNameALeaverComeFirstThenChangedThenSwept) {
  const std::string leaver = "a \"quoted\\\" one";
  Record("holder", ListOf("holder", leaver, "cy"));
  Record("friend", ListOf("friend", "bob", leaver));
  Record("other", ListOf("other", "bob", "cy"));
  book_.BeginSweep();
  book_.Sweep("other");
  Hear(ChangeKind::kFollow, "x", "y");
  Hear(ChangeKind::kNodeRemoved, leaver);
  book_.FindHoldersOfLeavers();
  EXPECT_THAT(book_.TakeDue(3, true), ElementsAre(leaver, "friend", "holder"));
  EXPECT_THAT(book_.TakeDue(2, true), ElementsAre("x", "y"));
  EXPECT_THAT(book_.TakeDue(9, /*may_sweep=*/false), IsEmpty());
  EXPECT_THAT(book_.TakeDue(9, true), ElementsAre("other"));
}

TEST_F(StoreBookTest, AnAuditAdoptsTheSinkAndASweepFindsUsersWhoHaveGone) {
  Record("lost", ListOf("lost", "bob", "cy"));
  book_.BeginAudit();
  book_.Found(0, "kept", ListOf("kept", "bob", "cy"));
  book_.Found(0, "gone", ListOf("gone", "bob", "cy"));
  EXPECT_TRUE(book_.EndAudit());
  book_.BeginSweep();
  book_.Sweep("kept");
  book_.Sweep("lost");
  book_.EndSweep();
  EXPECT_THAT(book_.TakeDue(9, true), ElementsAre("gone", "kept", "lost"));
  EXPECT_EQ(Record("kept", ListOf("kept", "bob", "cy")), 0);
  EXPECT_EQ(Record("lost", ListOf("lost", "bob", "cy")), 1);
  EXPECT_EQ(Record("gone", ""), 1);
}

TEST_F(StoreBookTest, OnlyUsersOfTheShareAreDueAndMisplacedKeysAreDeleted) {
  Share share{.partitions = {false, false}};
  share.partitions[share.PartitionFor("ann")] = true;
  std::string other = "b";
  while (share.Has(other)) other += 'b';
  book_.SetShare(share);
  Hear(ChangeKind::kBlock, "ann", other);
  EXPECT_THAT(book_.TakeDue(9, true), ElementsAre("ann"));
  book_.BeginAudit();
  book_.Found(share.PartitionFor("ann"), other, ListOf(other, "bob", "cy"));
  book_.EndAudit();
  EXPECT_THAT(book_.TakeDeletions(9), ElementsAre(testing::Field(&ListWrite::node, other)));
}

}  // namespace
}  // namespace linkcast
