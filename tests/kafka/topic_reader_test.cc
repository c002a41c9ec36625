#include "kafka/topic_reader.h"

#include <gmock/gmock.h>

#include "support/avro_bytes.h"
#include "support/event_text.h"

namespace linkcast {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

class TopicReaderTest : public testing::Test {
 protected:
  void Read(std::string_view payload, size_t copies = 1) {
    EXPECT_EQ(reader_.Read(0, std::vector<Fetched>(copies, {.payload = payload}), batch_), copies);
  }

  DeadLetters dead_letters_{"", 0};
  TopicReader reader_{"follows", InputOptions(), "", dead_letters_};
  EventBatch batch_;
};

TEST_F(TopicReaderTest, AnEventWithoutATimeGetsKafkas) {
  const Fetched messages[] = {
      {.time_ms = 7, .payload = "a b"},
      {.time_ms = 8, .payload = R"({"source":"b","target":"c","time":1700000000})"},
      {.payload = "c d"}};
  EXPECT_EQ(reader_.Read(0, messages, batch_), 3);
  EXPECT_THAT(Show(batch_.events()), ElementsAre("+a>b @7", "+b>c @1700000000000", "+c>d"));
}

TEST_F(TopicReaderTest, TombstonesDoNotHideThatEveryRowIsRejected) {
  const Fetched tombstone[] = {{.tombstone = true, .key = R"({"id":1})"}};
  for (int i = 0; i < 3; ++i) {
    EXPECT_EQ(reader_.Read(0, tombstone, batch_), 1);
    Read(R"({"fan":"ann","idol":"bob"})");
  }
  EXPECT_THAT(reader_.Problems(), ElementsAre(HasSubstr("--source-field")));
}

TEST_F(TopicReaderTest, ABurstOfRejectsIsAProblemUntilItEndsAndShowsNoId) {
  Read("a b");
  Read("alice", 5);
  EXPECT_THAT(reader_.Problems(), IsEmpty());
  Read("alice", 50);
  EXPECT_THAT(reader_.Problems(),
              ElementsAre(AllOf(HasSubstr("two ids"), Not(HasSubstr("alice")))));
  Read("a b");
  EXPECT_THAT(reader_.Problems(), IsEmpty());
}

TEST_F(TopicReaderTest, AFewGoodMessagesDoNotEndTheProblem) {
  for (int i = 0; i < 5; ++i) {
    Read("alice", 10);
    Read("a b");
  }
  EXPECT_THAT(reader_.Problems(), ElementsAre(HasSubstr("nearly all rejected")));
  Read("a b", 8);
  EXPECT_THAT(reader_.Problems(), IsEmpty());
}

TEST_F(TopicReaderTest, ARejectedTruncateIsAFlaw) {
  Read(R"({"before":null,"after":null,"source":{"connector":"postgresql"},"op":"t"})", 5);
  EXPECT_EQ(reader_.flaw().value_or(Flaw()).kind, Flaw::kRejectedTruncate);
  EXPECT_THAT(reader_.Problems(), IsEmpty());
}

TEST_F(TopicReaderTest, FindsTheFirstAddition) {
  const Fetched messages[] = {
      {.payload = "- a b"}, {.payload = "{"}, {.payload = "a b"}, {.payload = "- a b"}};
  EXPECT_EQ(reader_.CountWithoutAdditions(messages), 2);
}

TEST_F(TopicReaderTest, StopsAtAMessageThatWaitsForTheRegistry) {
  const auto registry = std::make_shared<ListedSchemas>();
  registry->texts = {R"({"type":"map","values":"int"})"};
  registry->is_down = true;
  TopicReader reader("follows", {.registry = registry}, "", dead_letters_);
  const std::string avro = Framed(1, AvroLong(2) + AvroString("src") + AvroLong(1) +
                                         AvroString("dst") + AvroLong(2) + AvroLong(0));
  const std::string later = Framed(2, "x");
  const Fetched messages[] = {{.payload = "- a b"}, {.payload = avro}, {.payload = later}};

  EXPECT_EQ(reader.CountWithoutAdditions(messages), 1);
  EXPECT_TRUE(reader.is_waiting());
  EXPECT_EQ(reader.Read(0, messages, batch_), 1);
  EXPECT_THAT(reader.Problems(), ElementsAre(HasSubstr("paused")));
  EXPECT_THAT(registry->mentioned, ElementsAre(1, 2));

  registry->is_down = false;
  EXPECT_EQ(reader.Read(0, std::span(messages).subspan(1), batch_), 2);
  EXPECT_THAT(Show(batch_.events()), ElementsAre("-a>b", "+1>2"));
  EXPECT_EQ(batch_.skipped().rejected, 1);
  EXPECT_THAT(reader.Problems(), IsEmpty());
}

}  // namespace
}  // namespace linkcast
