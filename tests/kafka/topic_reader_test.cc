#include "kafka/topic_reader.h"

#include <gmock/gmock.h>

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
    reader_.Read(0, std::vector<Fetched>(copies, {.payload = payload}), batch_);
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
  reader_.Read(0, messages, batch_);
  EXPECT_THAT(Show(batch_.events()), ElementsAre("+a>b @7", "+b>c @1700000000000", "+c>d"));
}

TEST_F(TopicReaderTest, TombstonesDoNotHideThatEveryRowIsRejected) {
  const Fetched tombstone[] = {{.tombstone = true, .key = R"({"id":1})"}};
  for (int i = 0; i < 3; ++i) {
    reader_.Read(0, tombstone, batch_);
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

}  // namespace
}  // namespace linkcast
