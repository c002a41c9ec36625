#include <gmock/gmock.h>

#include "redis/batch.h"
#include "redis/slot_map.h"

namespace linkcast {
namespace {

// The numbers are what CLUSTER KEYSLOT answers.
TEST(RedisSlot, IsThatOfTheKeyOrOfItsTag) {
  EXPECT_EQ(RedisSlotOf("123456789"), 0x31C3);
  EXPECT_EQ(RedisSlotOf("foo"), 12182);
  EXPECT_EQ(RedisSlotOf("a{foo}{bar}"), 12182);
  EXPECT_EQ(RedisSlotOf("}{foo}"), 12182);
  EXPECT_EQ(RedisSlotOf("foo{}{bar}"), 8363);
  EXPECT_EQ(RedisSlotOf("foo{{bar}}zap"), RedisSlotOf("{bar"));
}

TEST(RedisBatch, KeepsEachCommandWhateverItsBytes) {
  RedisBatch batch;
  batch.Add({"GET", "foo"});
  batch.Add({"SET", "\r\n", ""});
  EXPECT_EQ(batch.slot(0), 12182);
  EXPECT_EQ(batch.wire(0), "*2\r\n$3\r\nGET\r\n$3\r\nfoo\r\n");
  EXPECT_EQ(batch.wire(1), "*3\r\n$3\r\nSET\r\n$2\r\n\r\n\r\n$0\r\n\r\n");
}

TEST(RedisRedirection, NamesAServer) {
  const RedisServer asked{"cache", 1};
  EXPECT_EQ(RedirectionOf("MOVED 7 10.0.0.2:7001", asked), (RedisServer{"10.0.0.2", 7001}));
  EXPECT_EQ(RedirectionOf("ASK 7 ::1:7001", asked), (RedisServer{"::1", 7001}));
  EXPECT_EQ(RedirectionOf("MOVED 7 :7001", asked), (RedisServer{"cache", 7001}));
  EXPECT_EQ(RedirectionOf("ERR at line:3", asked), std::nullopt);
}

}  // namespace
}  // namespace linkcast
