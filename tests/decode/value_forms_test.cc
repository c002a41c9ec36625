// Ids, keys and times in the forms that databases, converters and registries give them.
#include "decode/decoding.h"

namespace linkcast {
namespace {

using namespace std::string_literals;
using testing::HasSubstr;

std::string BigEndian(int64_t number, int bytes = 8) {
  std::string text;
  while (bytes-- > 0) text += static_cast<char>(number >> 8 * bytes);
  return text;
}

TEST(Ids, WholeFloatsAreIntegers) {
  ExpectEvents({{R"({"u":12.0,"v":1.0E7})", "+12>10000000"}});
  ExpectRejected({{R"({"u":1.2345678901234568e+18,"v":1})", "lost digits"}});
}

TEST(Ids, Decimals) {
  const auto with_schema = [](std::string_view id, int scale) {
    return fmt::format(
        R"({{"schema":{{"fields":[{{"field":"u","name":"org.apache.kafka.connect.data.Decimal",)"
        R"("parameters":{{"scale":"{}"}}}},{{"field":"v"}}]}},"payload":{{"u":"{}","v":"AeJA"}}}})",
        scale, id);
  };
  ExpectEvents({{with_schema("AeJA", 0), "+123456>AeJA"},
                {with_schema("/w==", 0), "+-1>AeJA"},
                {with_schema("AP//////////", 0), "+18446744073709551615>AeJA"},
                {with_schema("Arw=", 2), "+7>AeJA"},
                {with_schema("Bw==", -2), "+700>AeJA"},
                {R"({"u":{"scale":0,"value":"AQ=="},"v":{"$numberLong":"2"}})", "+1>2"}});

  const auto bare = [](std::string_view u, std::string_view v) {
    return Change("c", "null", fmt::format(R"({{"id":1,"u":"{}","v":"{}"}})", u, v));
  };
  EXPECT_THAT(WarningsAfter({bare("AeJA", "Cfvx")}), HasSubstr("decimal.handling.mode=string"));
  EXPECT_EQ(WarningsAfter({bare("Anna", "Carl")}), "");
  EXPECT_EQ(WarningsAfter({bare("DeAn", "Carl"), bare("Bob", "Carl"), bare("DeAn", "Carl")}), "");
}

TEST(Debezium, MongoDbRowsAreJsonInAString) {
  const std::string row = R"("{\"_id\": {\"$oid\": \"a1\"}, \"follower\": {\"$oid\": \"b2\"},)"
                          R"( \"followee\": \"c\", \"createdAt\": {\"$date\": 1700000000000}}")";
  ExpectEvents({{Change("c", "null", row), "+b2>c #a1 @1700000000000"},
                {Change("d", row, "null"), "-b2>c #a1 @5"}});
  const std::string key = R"({"id":"{\"$oid\": \"a1\"}"})";
  EXPECT_EQ(Decode({.payload = Change("u", "null", row), .key = key}),
            R"(+b2>c #{"$oid": "a1"} @1700000000000)");
  EXPECT_EQ(Decode({.payload = Change("d", "null", "null"), .key = key}),
            R"(- #{"$oid": "a1"} @5)");
}

TEST(Debezium, AnUnavailableValueIsNoId) {
  const std::string row = R"({"id":9,"u":"a","v":"__debezium_unavailable_value"})";
  ExpectEvents({{Change("u", "null", row), "ignored"},
                {Change("u", R"({"id":9,"u":"x","v":"b"})", row), "+a>b #9 @5"}});
  EXPECT_THAT(WarningsAfter({Change("u", "null", row)}), HasSubstr("REPLICA IDENTITY"));
}

TEST(Keys, ARowAndItsTombstoneAgreeUnderEveryConverter) {
  const std::tuple<std::string, std::string, std::string> cases[] = {
      {"Struct{id=9}", R"("id":9)", "9"},
      {"Struct{pk=a,b}", R"("pk":"a,b")", "Struct{pk=a,b}"},
      {"Struct{tenant=4,id=9}", R"("tenant":4,"id":9)", "Struct{tenant=4,id=9}"},
      {"9", R"("id":9)", "9"},
      {BigEndian(9), R"("id":9)", "9"},
      {BigEndian(1), R"("id":1)", "1"},
      {BigEndian(-9), R"("id":-9)", "-9"},
      {BigEndian(200, 4), R"("id":200)", "200"},
      {BigEndian(0x07313233), R"("id":120664627)", "120664627"},  // Like a frame and 123.
      {BigEndian(1234567890123456789), R"("id":1234567890123456789)", "1234567890123456789"}};
  for (const auto& [key, columns, name] : cases) {
    Decoder decoder({});
    EventBatch batch;
    const std::string row = fmt::format(R"({{{},"src":1,"dst":2,"type":"follow"}})", columns);
    EXPECT_TRUE(decoder.Decode({.payload = row, .key = key}, batch).ok());
    EXPECT_TRUE(decoder.Decode({.key = key, .tombstone = true}, batch).ok());
    EXPECT_EQ(Show(batch.events()), (Strings{"+1>2 #" + name, "- #" + name + " old"}));
  }
  EXPECT_EQ(Decode({.key = "\0\0\0\0\7"s + "123", .tombstone = true}), "- #123 old");
}

TEST(Keys, TombstonesForKeylessRowsAreDoubted) {
  const std::string key = BigEndian(5);
  const RawMessage row{.payload = R"({"follow_id":5,"src":5,"dst":6})", .key = key};
  EXPECT_EQ(Decode(row, {.format = Format::kDebezium}), "+5>6 #5");
  Decoder decoder({});
  EventBatch batch;
  EXPECT_TRUE(decoder.Decode(row, batch).ok());
  EXPECT_TRUE(decoder.Decode({.key = key, .tombstone = true}, batch).ok());
  EXPECT_THAT(decoder.Warnings(), testing::ElementsAre(HasSubstr("--format debezium")));
}

TEST(Frames, OfApicurioAndGlue) {
  const std::string event = R"({"u":1,"v":2})";
  ExpectEvents(
      {{'\0' + BigEndian(7) + event, "+1>2"}, {"\3\0"s + std::string(16, 'x') + event, "+1>2"}});
  ExpectRejected({{"\3\5"s + std::string(16, 'x') + "x\x9C", "compressed"}});
}

TEST(Times, DatesInMessages) {
  const auto at = [](std::string_view name, std::string_view time) {
    return fmt::format(R"({{"u":1,"v":2,"{}":{}}})", name, time);
  };
  for (const char* time :
       {R"("Tue Nov 14 22:13:20 +0000 2023")", R"("14/11/2023 22:13:20")",
        R"("11/14/2023, 10:13:20 PM")", R"("Tue, 14 Nov 2023 22:13:20 GMT")",
        R"("November 14, 2023 22:13:20")", R"("14/Nov/2023:23:13:20 +0100")",
        R"x("Tue Nov 14 2023 23:13:20 GMT+0100 (CET)")x", R"("2023-11-14T22:13:20Z[UTC]")",
        R"({"$date":{"$numberLong":"1700000000000"}})"}) {
    ExpectEvents({{at("created_at", time), "+1>2 @1700000000000"},
                  {at("added_on", time), "+1>2 @1700000000000"}});
  }
  ExpectEvents({{at("watch_time", "12"), "+1>2"}});
  for (const char* time : {R"("02/03/2024")", R"("yesterday")", R"({"seconds":1})"}) {
    EXPECT_THAT(WarningsAfter({at("created_at", time)}), HasSubstr("--time-format"));
  }
}

}  // namespace
}  // namespace linkcast
