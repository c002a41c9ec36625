#include "redis/address.h"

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

TEST(RedisAddress, ReadsSeveralServersAndTheFilesForTls) {
  const RedisAddress address =
      *RedisAddress::Parse("valkeys://:what?@a:1,[::1],c:3?ca=/etc/my%20ca.pem&cert=c&key=k");
  EXPECT_EQ(address.ToString(), "a:1,[::1]:6379,c:3");
  EXPECT_EQ(address.password, "what?");
  EXPECT_TRUE(address.tls);
  EXPECT_EQ(address.ca_file, "/etc/my ca.pem");
  EXPECT_EQ(address.cert_file, "c");
  EXPECT_EQ(address.key_file, "k");
}

TEST(RedisAddress, RefusesTheRestWithoutRepeatingIt) {
  for (const char* url :
       {"secret:6379", "redis://", "redis://secret@host", "redis://:secret@host:0",
        "redis://:secret@host:70000", "redis://:secret%2@host", "redis://:secret@host/x",
        "redis://:secret@a:1,", "redis://:secret@a:1,,b", "redis://:secret@host?ca=x",
        "rediss://host?password=secret", "rediss://host?key=secret"}) {
    const absl::StatusOr<RedisAddress> address = RedisAddress::Parse(url);
    ASSERT_FALSE(address.ok()) << url;
    EXPECT_THAT(std::string(Message(address.status())), testing::Not(testing::HasSubstr("secret")));
  }
}

}  // namespace
}  // namespace linkcast
