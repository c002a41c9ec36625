#include "kafka/client_config.h"

#include <gmock/gmock.h>

#include <map>
#include <string>

#include "kafka/source.h"

namespace linkcast {
namespace {

TEST(KafkaClient, KeepsSecretsOutOfItsText) {
  const auto client = KafkaClient::Open(RD_KAFKA_PRODUCER, "", {{"sasl.password", "hunter2"}});
  ASSERT_TRUE(client.ok());
  EXPECT_EQ((*client)->Redact("hunter2 failed\n"), "[redacted] failed\\x0a");

  const auto misspelt = KafkaClient::Open(RD_KAFKA_PRODUCER, "", {{"sasl.pasword", "hunter2"}});
  EXPECT_THAT(std::string(Message(misspelt.status())),
              testing::AllOf(testing::HasSubstr("sasl.pasword"),
                             testing::Not(testing::HasSubstr("hunter2"))));
}

TEST(ConsumerProperties, DefaultsCanBeChangedButNotWhatKeepsMessagesFromBeingSkipped) {
  std::map<std::string, std::string> last;
  for (const auto& [key, value] :
       ConsumerProperties({{"check.crcs", "false"}, {"auto.offset.reset", "latest"}})) {
    last[key] = value;
  }
  EXPECT_EQ(last["check.crcs"], "false");
  EXPECT_EQ(last["auto.offset.reset"], "error");
}

TEST(CheckSourceOptions, RefusesNamesThatAreBadOrRepeated) {
  EXPECT_TRUE(CheckSourceOptions({.brokers = "b", .topics = {"app.follows"}}).ok());
  EXPECT_FALSE(CheckSourceOptions({.brokers = "b", .topics = {"a,b"}}).ok());
  EXPECT_FALSE(CheckSourceOptions({.brokers = "b", .topics = {"a", "a"}}).ok());
}

}  // namespace
}  // namespace linkcast
