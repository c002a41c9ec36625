#include "publish/redis_address.h"

#include <gmock/gmock.h>

namespace linkcast {
namespace {

TEST(RedisAddress, ReadsEachPart) {
  EXPECT_EQ(RedisAddress::Parse("valkey://cache")->ToString(), "cache:6379");
  EXPECT_EQ(RedisAddress::Parse("redis://[::1]/")->ToString(), "[::1]:6379");
  const RedisAddress full = *RedisAddress::Parse("redis://ann:p@ss%2F:w@[::1]:7000/3");
  EXPECT_EQ(full.ToString(), "[::1]:7000/3");
  EXPECT_EQ(full.user, "ann");
  EXPECT_EQ(full.password, "p@ss/:w");
}

TEST(RedisAddress, RefusesTheRestWithoutRepeatingIt) {
  for (const char* url :
       {"secret:6379", "redis://", "redis://secret@host", "redis://:secret@host:0",
        "redis://:secret@host:70000", "redis://:secret%2@host", "redis://:secret@host/x",
        "redis://:secret@a:1,b:2", "rediss://:secret@host"}) {
    const absl::StatusOr<RedisAddress> address = RedisAddress::Parse(url);
    ASSERT_FALSE(address.ok()) << url;
    EXPECT_THAT(std::string(Message(address.status())), testing::Not(testing::HasSubstr("secret")));
  }
}

}  // namespace
}  // namespace linkcast
