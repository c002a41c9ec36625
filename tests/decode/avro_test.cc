// What real writers write is tested in tests/e2e/test_avro.py.
#include "decode/avro_parser.h"
#include "decode/avro_values.h"
#include "decode/decoding.h"
#include "support/avro_bytes.h"

namespace linkcast {
namespace {

using namespace std::string_literals;
using testing::HasSubstr;

// The scalars of the value, with their names, or the failure.
std::string AvroValues(const Strings& schema_texts, std::string_view bytes) {
  const absl::StatusOr<AvroSchema> schema = AvroSchema::Parse(schema_texts);
  if (!schema.ok()) return fmt::format("bad schema: {}", Message(schema.status()));
  AvroParser parser;
  if (const absl::Status status = parser.Parse(*schema, bytes); !status.ok()) {
    return fmt::format("bad value: {}", Message(status));
  }
  std::string text;
  for (const RecordNode& node : std::span(&parser.root(), parser.root().size)) {
    if (node.type >= RecordNode::kArray) continue;
    text += fmt::format("{}{}{}{}", text.empty() ? "" : " ", node.name,
                        node.name.empty() ? "" : "=", node.is_null() ? "null" : node.text);
  }
  return text;
}

TEST(AvroParser, ReadsTheExamplesOfTheSpecification) {
  EXPECT_EQ(AvroValues({R"({"type":"record","name":"test","fields":[)"
                        R"({"name":"a","type":"long"},{"name":"b","type":"string"}]})"},
                       "\x36\x06"
                       "foo"),
            "a=27 b=foo");
  EXPECT_EQ(AvroValues({R"({"type":"array","items":"long"})"}, "\x04\x06\x36\0"s), "3 27");
  EXPECT_EQ(AvroValues({R"(["null","string"])"},
                       "\x02\x02"
                       "a"),
            "a");
  EXPECT_EQ(AvroValues({R"("long")"}, "\x7F"), "-64");
  EXPECT_EQ(AvroValues({R"("long")"}, AvroLong(INT64_MIN)), "-9223372036854775808");
}

TEST(AvroParser, ReadsBlocksThatStateTheirSize) {
  const std::string entry = AvroString("k") + AvroLong(5);
  EXPECT_EQ(AvroValues({R"({"type":"map","values":"int"})"},
                       AvroLong(-1) + AvroString(entry) + AvroLong(1) + entry + AvroLong(0)),
            "k=5 k=5");
}

TEST(AvroSchema, FindsNamesThroughNamespacesAndReferences) {
  const Strings texts = {
      R"({"type":"enum","name":"Kind","namespace":"a","symbols":["OF_A"]})",
      R"({"type":"enum","name":"b.Kind","namespace":"unused","symbols":["OF_B"]})",
      R"({"type":"record","name":"b.Row","fields":[{"name":"own","type":"Kind"},
          {"name":"other","type":{"type":"a.Kind"}},{"name":"next","type":["null","Row"]}]})"};
  EXPECT_EQ(AvroValues(texts, "\0\0\2\0\0\0"s),
            "own=OF_B other=OF_A own=OF_B other=OF_A next=null");
}

TEST(AvroSchema, NamesWhatIsWrong) {
  const Cases cases = {{"{", "not valid JSON"},
                       {R"("Row")", R"("Row" is not defined)"},
                       {R"({"type":"array"})", "a type is missing"},
                       {R"([["null"]])", "a union holds a union"},
                       {R"([{"type":["null"]}])", "a union holds a union"},
                       {R"({"type":"record","fields":[]})", "has no name"},
                       {R"({"type":"record","name":"R"})", "no list of fields"},
                       {R"({"type":"fixed","name":"F","size":-1})", "has no size"},
                       {std::string(100, '[') + std::string(100, ']'), "nested"},
                       {std::string(kMaxAvroSchemaBytes + 1, ' '), "over 4194304 bytes"}};
  for (const auto& [text, cause] : cases) EXPECT_THAT(AvroValues({text}, ""), HasSubstr(cause));
}

TEST(AvroParser, RefusesBytesThatDoNotFit) {
  const auto expect = [](const char* schema, const std::string& bytes, const char* cause) {
    EXPECT_THAT(AvroValues({schema}, bytes), HasSubstr(cause)) << schema;
  };
  expect(R"("string")", AvroLong(INT64_MAX) + "abc", "cut short");
  expect(R"("string")", AvroLong(-1), "negative");
  expect(R"("long")", "\2\2", "left over");
  expect(R"("long")", std::string(11, '\x80'), "64 bits");
  expect(R"("int")", AvroLong(int64_t{1} << 31), "32 bits");
  expect(R"("boolean")", "\2", "neither");
  expect(R"(["null","int"])", AvroLong(2), "no such choice");
  expect(R"({"type":"enum","name":"E","symbols":["A"]})", AvroLong(-1), "no such choice");
  expect(R"({"type":"record","name":"R","fields":[{"name":"r","type":"R"}]})", "", "64 deep");
  for (const int64_t count : {INT64_MAX, INT64_MIN}) {
    expect(R"({"type":"array","items":"null"})", AvroLong(count) + AvroLong(0),
           "values, the limit");
  }
}

TEST(AvroParser, RecordsOfNothingCannotMultiply) {
  Strings texts = {R"({"type":"record","name":"R0","fields":[]})"};
  for (int i = 1; i < 60; ++i) {
    texts.push_back(fmt::format(R"({{"type":"record","name":"R{0}","fields":[)"
                                R"({{"name":"a","type":"R{1}"}},{{"name":"b","type":"R{1}"}}]}})",
                                i, i - 1));
  }
  EXPECT_THAT(AvroValues(texts, ""), HasSubstr("over 4096 values"));
}

TEST(AvroValues, DecimalsKeepEveryDigit) {
  const auto decimal = [](const std::string& bytes, int32_t scale) {
    std::string text;
    return AppendDecimal(bytes, scale, text) ? text : "none";
  };
  for (int number = -32768; number < 32768; number += 7) {
    const std::string bytes = {static_cast<char>(number >> 8), static_cast<char>(number)};
    ASSERT_EQ(decimal(bytes, 0), std::to_string(number));
    ASSERT_EQ(decimal(bytes, 3), fmt::format("{}", number / 1000.0));
  }
  EXPECT_EQ(decimal("\0"s, 2), "0");
  EXPECT_EQ(decimal("\7", -2), "700");
  EXPECT_EQ(decimal("\1" + std::string(16, '\0'), 0), "340282366920938463463374607431768211456");
  EXPECT_EQ(decimal("\1", INT32_MIN), "none");
}

TEST(AvroValues, TimesHaveTheUnitOfTheirType) {
  const auto time = [](std::string_view type, std::string_view attribute, int64_t ticks) {
    return AvroValues({fmt::format(R"({{"type":"{}",{}}})", type, attribute)}, AvroLong(ticks));
  };
  EXPECT_EQ(time("long", R"("logicalType":"timestamp-millis")", -1), "1969-12-31T23:59:59.999Z");
  EXPECT_EQ(time("long", R"("connect.name":"io.debezium.time.NanoTimestamp")", 1700000000000000007),
            "2023-11-14T22:13:20.000000007Z");
  EXPECT_EQ(time("int", R"("logicalType":"date")", 19753), "2024-01-31");
  EXPECT_EQ(time("long", R"("logicalType":"timestamp-micros")", 0), "0");
  EXPECT_EQ(time("long", R"("logicalType":"timestamp-millis")", INT64_MAX), "9223372036854775807");
  EXPECT_EQ(time("long", R"("logicalType":"date")", 5), "5");
}

class AvroMessages : public testing::Test {
 protected:
  static constexpr uint8_t kRowSchema = 1;
  static constexpr uint8_t kKeySchema = 2;
  static constexpr uint8_t kJsonSchema = 3;
  static constexpr uint8_t kTextSchema = 4;

  AvroMessages() {
    registry_->texts = {
        R"({"type":"record","name":"Row","fields":[{"name":"id","type":"long"},
            {"name":"follower_id","type":"string"},{"name":"followee_id","type":"string"}]})",
        R"({"type":"record","name":"Key","fields":[{"name":"id","type":"long"}]})", "",
        R"("string")"};
  }

  static std::string Row(int64_t id) {
    return Framed(kRowSchema, AvroLong(id) + AvroString("AbCd") + AvroString("EfGh"));
  }
  // The events of a row and then of its tombstone.
  Strings RowAndTombstone(int64_t id, const std::string& key) {
    Decoder decoder(options_);
    EventBatch batch;
    EXPECT_EQ(decoder.Decode({.payload = Row(id), .key = key}, batch), absl::OkStatus());
    EXPECT_EQ(decoder.Decode({.key = key, .tombstone = true}, batch), absl::OkStatus());
    EXPECT_EQ(decoder.Warnings(), Strings());
    return Show(batch.events());
  }

  const std::shared_ptr<ListedSchemas> registry_ = std::make_shared<ListedSchemas>();
  InputOptions options_{.format = Format::kAvro, .registry = registry_};
};

TEST_F(AvroMessages, KeysOfEveryConverterMeanWhatTheyDoInJson) {
  const auto in_json = [&](int64_t id) {
    return RowAndTombstone(id, fmt::format(R"({{"id":{}}})", id));
  };
  EXPECT_THAT(in_json(9), testing::ElementsAre("+AbCd>EfGh #9", HasSubstr("#9")));
  EXPECT_EQ(RowAndTombstone(9, Framed(kKeySchema, AvroLong(9))), in_json(9));
  EXPECT_EQ(RowAndTombstone(9, Framed(kTextSchema, AvroString("9"))), in_json(9));
  EXPECT_EQ(RowAndTombstone(9, Framed(kJsonSchema, R"({"id":9})")), in_json(9));
  EXPECT_EQ(RowAndTombstone(9, "9"), in_json(9));
  EXPECT_EQ(RowAndTombstone(9, "\0\0\0\0\0\0\0\x09"s), in_json(9));

  // These eight bytes are both the Avro of {"id":8192} and a long.
  const std::string either = Framed(kKeySchema, AvroLong(8192));
  EXPECT_EQ(RowAndTombstone(8192, either), in_json(8192));
  EXPECT_EQ(RowAndTombstone(0x02808001, either), in_json(0x02808001));
}

TEST_F(AvroMessages, AnUnreadableKeyCostsATombstoneButNoRow) {
  const std::string key = Framed(99, "a binary id");
  EXPECT_EQ(Decode({.payload = Row(1), .key = key}, options_), "+AbCd>EfGh");
  EXPECT_THAT(Decode({.key = key, .tombstone = true}, options_), HasSubstr("rejected"));
}

TEST_F(AvroMessages, AnUnavailableRegistryLeavesTheMessageUnread) {
  Decoder decoder(options_);
  EventBatch batch;
  ASSERT_EQ(decoder.Decode({.payload = Row(1)}, batch), absl::OkStatus());
  registry_->is_down = true;
  EXPECT_EQ(decoder.Decode({.payload = Row(2)}, batch), absl::OkStatus());
  const std::string key = Framed(kKeySchema, AvroLong(3));
  EXPECT_TRUE(absl::IsUnavailable(decoder.Decode({.payload = Row(3), .key = key}, batch)));
  EXPECT_TRUE(absl::IsUnavailable(decoder.Decode({.key = key, .tombstone = true}, batch)));
  EXPECT_EQ(batch.size(), 2);
  EXPECT_EQ(batch.skipped(), EventCounts());
}

TEST_F(AvroMessages, WhatIsNotAvroIsRejectedByName) {
  const std::string json = R"({"source":"a","target":"b"})";
  ExpectRejected({{json, "it looks like --format json"},
                  {Framed(kJsonSchema, json), "it looks like --format json"},
                  {Row(1).substr(5), "a zero byte and a schema id"},
                  {"Obj\1\4\x16", "container"},
                  {Framed(99, "x"), "no such schema"},
                  {Framed(kTextSchema, AvroString("a b")), "must be an Avro record"},
                  {Row(1) + "x", "does not fit its Avro schema"}},
                 options_);
  options_.format = Format::kAuto;
  ExpectEvents({{json, "+a>b"}, {Framed(kJsonSchema, json), "+a>b"}, {Row(1), "+AbCd>EfGh"}},
               options_);
  options_.format = Format::kJson;
  ExpectRejected({{Row(1), "it looks like --format avro"}}, options_);
  ExpectRejected({{Row(1), "--format avro --schema-registry URL"}});
}

TEST(UnionTags, AreTakenOffTheJsonOfAConsoleConsumer) {
  const std::string row = R"({"id":9,"follower_id":{"long":1},"followee_id":{"string":"b"}})";
  ExpectEvents({{Change("c", "null", R"({"app.public.follows.Value":)" + row + "}"), "+1>b #9 @5"},
                {Change("c", "null", R"({"Value":)" + row + "}"), "+1>b #9 @5"},
                {R"({"source":1,"target":2,"op":{"app.Op":"REMOVE"}})", "-1>2"}});
  ExpectEvents({{row, "+1>b"}},
               {.source_field = "follower_id.long", .target_field = "followee_id.string"});
}

}  // namespace
}  // namespace linkcast
