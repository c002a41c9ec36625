#include "decode/decoder.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "base/random.h"
#include "decode/decoding.h"
#include "event/input_limits.h"
#include "event/protobuf_codec.h"
#include "linkcast/v1/events.pb.h"
#include "support/event_text.h"

namespace linkcast {
namespace {

using namespace std::string_literals;
using testing::HasSubstr;

TEST(EdgeText, Reads) {
  ExpectEvents({{"alice bob", "+alice>bob"},
                {"alice bob 1700000000\n", "+alice>bob @1700000000000"},
                {"- alice bob", "-alice>bob"},
                {"+ 007 7", "+007>7"},
                {"-1 -2", "+-1>-2"},
                {"a b 5", "+a>b"},
                {"a b 0.5 1700000000.25", "+a>b @1700000000250"},
                {"a b 2023-11-14 22:13:20", "+a>b @1700000000000"},
                {"Ann Lee\tBob", "+Ann Lee>Bob"},
                {"a,b,2023-11-14T23:13:20+01:00", "+a>b @1700000000000"},
                {"a;b\r\n# note\r\n- c d", "+a>b; -c>d"},
                {"{3F25-04E0} [deleted]", "+{3F25-04E0}>[deleted]"},
                {"source,target", "ignored"}});
}

TEST(EdgeText, Rejects) {
  ExpectRejected({{"", "empty"},
                  {"alice", "expected two ids"},
                  {"- alice", "expected two ids"},
                  {"[1,2]", "must be a JSON object"},
                  {"this is no edge", "neither a time nor a weight"},
                  {"a \xFF", "not UTF-8"},
                  {"a b\x1b[0m", "control character"},
                  {"a " + std::string(kMaxIdBytes + 1, 'b'), "the limit is 1024"},
                  {std::string(kMaxLineBytes + 1, 'a'), "longer than the limit"},
                  {std::string(kMaxMessageBytes + 1, 'a'), "the limit is 16777216"}});
  EXPECT_EQ(Value("a " + std::string(kMaxIdBytes, 'b')), "+a>" + std::string(kMaxIdBytes, 'b'));
}

TEST(Messages, ABadEventSparesItsNeighbours) {
  EXPECT_EQ(Value("a b\noops\nc d"),
            R"(+a>b; +c>d; rejected: line 2 of the message: expected two ids, found "oops")");
  for (const char* payload : {R"([{"u":1,"v":2},{"u":1},{"u":3,"v":4}])",
                              "{\"u\":1,\"v\":2}\n{\"u\":\n{\"u\":3,\"v\":4}"}) {
    EXPECT_THAT(Value(payload), testing::StartsWith("+1>2; +3>4; rejected"));
  }
}

TEST(FlatJson, Reads) {
  ExpectEvents({
      {R"({"source":"alice","target":"bob"})", "+alice>bob"},
      {R"({"op":"add","source":7,"target":8,"time_ms":1700000000000})", "+7>8 @1700000000000"},
      {R"({"op":"remove","source":"a","target":"b","time_ms":5})", "-a>b @5"},
      {R"({"op":"remove_node","source":"alice"})", "x alice>"},
      {R"({"source":9007199254740993,"target":9007199254740992 })",
       "+9007199254740993>9007199254740992"},
      {R"({"source":123456789012345678901234567890,"target":-1})",
       "+123456789012345678901234567890>-1"},
      {R"( {"followerId":"\u00e9","followeeId":"a\"b","created_at":"2023-11-14"})",
       "+é>a\"b @1699920000000"},
      {R"({"from":1,"to":2,"action":"unfollow","weight":1700000000})", "-1>2"},
      {R"({"source":"web","follower_id":1,"followee_id":2,"history":true})", "+1>2 old"},
      {"{\n \"source\": 1,\n \"target\": 2\n}", "+1>2"},
  });
  ExpectEvents({{R"({"actor":{"id":"f47ac10b-58cc"},"to":[{"id":2}],"meta":{"at":1700000000}})",
                 "+f47ac10b-58cc>2 @1700000000000"}},
               {.source_field = "actor.id", .target_field = "to.0.id", .time_field = "meta.at"});
  ExpectEvents(
      {{R"({"pk":9,"source":1,"target":2})", "+1>2 #9"}, {R"({"op":"remove","pk":9})", "- #9"}},
      {.key_field = "pk"});
}

TEST(FlatJson, Rejects) {
  const auto nested = [](int depth) {
    return R"({"u":1,"v":2,"x":)" + std::string(depth - 1, '[') + std::string(depth - 1, ']') + "}";
  };
  EXPECT_EQ(Value(nested(kMaxJsonDepth)), "+1>2");
  ExpectRejected(
      {{R"({"source":1,"target":2)", "not valid JSON"},
       {R"({"source":1,"target":2} x)", "not valid JSON"},
       {R"({"source":1,"target":2}],[1)", "not valid JSON"},
       {R"({"source":007,"target":2})", "not valid JSON"},
       {R"({"source":1,"target":2,"x":nul})", "not valid JSON"},
       {R"({"source":1.5,"target":2})", "string or an integer"},
       {R"({"source":null,"target":2})", "string or an integer"},
       {R"({"source":"","target":2})", "missing or empty"},
       {R"({"source":{"id":1},"target":2})", "a path such as source.id"},
       {R"({"op":"mute","source":1,"target":2})", "unknown op"},
       {R"({"op":{},"source":1,"target":2})", "unknown op"},
       {R"({"source":1,"target":2,"time_ms":"soon"})", "the time"},
       {R"({"fan":1,"idol":2})", R"("fan", "idol"; name the two ends with --source-field)"},
       {nested(kMaxJsonDepth + 1), "nested more than 64"},
       {nested(100'000), "nested more than 64"}});
}

TEST(Debezium, ReadsEnvelopesAndUnwrappedRows) {
  for (const Format format : {Format::kAuto, Format::kDebezium}) {
    ExpectEvents(
        {{Change("c", "null", kRow), "+1>2 #9 @5"},
         {Wrapped(Change("r", "null", kRow)), "+1>2 #9 @5 old"},
         {Change("u", "null", kRow), "+1>2 #9 @5"},
         {Change("u", R"({"id":8})", kRow), "- #8 @5; +1>2 #9 @5"},
         {Change("u", R"({"src":1,"dst":2})", R"({"src":1,"dst":3})"), "-1>2 @5; +1>3 @5"},
         {Change("u", R"({"src":1,"dst":2})", R"({"src":1,"dst":2})"), "+1>2 @5"},
         {Change("u", "null", R"({"id":9,"src":1,"dst":null})"), "- #9 @5"},
         {Change("d", kRow, "null"), "-1>2 #9 @5"},
         {Change("d", R"({"id":9,"follower_id":0,"followee_id":0})", "null"), "- #9 @5"},
         {Change("d", R"({"id":9,"follower_id":null,"followee_id":null})", "null"), "- #9 @5"},
         {Change("d", R"({"id":9})", "null"), "- #9 @5"},
         {Change("d", R"({"src":0,"dst":2})", "null"), "-0>2 @5"},
         {Change("m", "null", "null"), "ignored"},
         {R"({"id":9,"src":1,"dst":2,"__deleted":"false"})", "+1>2 #9"},
         {R"({"id":9,"src":1,"dst":2,"__op":"r"})", "+1>2 #9 old"},
         {Wrapped(R"({"id":9,"src":0,"dst":0,"__deleted":"true"})"), "- #9"}},
        {.format = format});
  }
  ExpectEvents({{Change("c", "null", R"({"pk":"x","a":1,"b":2})"), "+1>2 #x @5"}},
               {.source_field = "a", .target_field = "after.b", .key_field = "pk"});
  ExpectRejected({{Change("d", R"({"pk":9,"src":0,"dst":0})", "null"), "--key-field"},
                  {Change("c", "null", "null"), R"(no "after")"},
                  {Change("x", "null", kRow), "unknown Debezium op"}});
}

TEST(Debezium, TruncateNeedsASetting) {
  const std::string truncate = R"({"source":{"table":"follows"},"op":"t"})";
  ExpectRejected({{truncate, "--on-truncate clear"}});
  ExpectEvents({{truncate, "clear"}}, {.on_truncate = TruncatePolicy::kClear});
  ExpectEvents({{truncate, "ignored"}}, {.on_truncate = TruncatePolicy::kIgnore});
}

TEST(Debezium, ARowAndItsTombstoneHaveOneKey) {
  const std::string row = Change("c", "null", R"({"pk":9,"src":1,"dst":2})");
  const Cases keys = {{R"({"id":9})", "9"},
                      {Wrapped(R"({"id":9})"), "9"},
                      {"\0\0\0\0\7{\"id\":9}"s, "9"},
                      {"9", "9"},
                      {R"("9")", "9"},
                      {R"({"pk":9})", "pk=9"},
                      {R"({"z":"a,b","pk":9})", R"(pk=9,z=a\,b)"}};
  for (const auto& [key, name] : keys) {
    EXPECT_EQ(Decode({.payload = row, .key = key}), "+1>2 #" + name + " @5");
    EXPECT_EQ(Decode({.key = key, .tombstone = true}), "- #" + name + " old");
  }
  EXPECT_EQ(Decode({.payload = Wrapped("null"), .key = "9"}), "- #9 old");
  EXPECT_EQ(Decode({.key = "9", .tombstone = true, .key_scope = "likes"}), "- #likes:9 old");
  EXPECT_EQ(Decode({.key = "a\tb", .tombstone = true}), "-a>b old");
  EXPECT_EQ(Decode({.tombstone = true}), "ignored");
}

TEST(Debezium, AKeyThatManyRowsShareIsNoRowKey) {
  for (const char* key : {R"({"src":1})", "1"}) {
    EXPECT_EQ(Decode({.payload = Change("c", "null", R"({"src":1,"dst":2})"), .key = key}),
              "+1>2 @5");
    EXPECT_EQ(Decode({.payload = R"({"src":1,"dst":2})", .key = key}), "+1>2");
  }
  EXPECT_EQ(Decode({.payload = R"({"src":1,"dst":2})", .key = R"({"shard":4})"}), "+1>2");
  EXPECT_EQ(Decode({.payload = kRow, .key = R"({"id":9})"}), "+1>2 #9");
}

TEST(Debezium, TheKeyFieldIsFoundAsTheEndsAre) {
  const std::string update = Change("u", "null", R"({"PK":9,"src":1,"dst":2})");
  for (const char* field : {"pk", "after.pk", "payload.after.PK"}) {
    ExpectEvents({{update, "+1>2 #9 @5"}}, {.key_field = field});
    for (const char* key : {R"({"PK":9})", R"({"tenant":4,"PK":9})"}) {
      EXPECT_EQ(Decode({.key = key, .tombstone = true}, {.key_field = field}), "- #9 old");
    }
  }
  ExpectEvents({{Change("u", "null", R"({"ID":9,"SRC":1,"DST":2})"), "+1>2 #9 @5"}});
  ExpectEvents({{Wrapped(Change("d", R"({"id":9,"a":1,"b":2})", "null")), "-1>2 #9 @5"}},
               {.source_field = "payload.after.a", .target_field = "payload.after.b"});
  ExpectRejected({{update, "--key-field \"pkk\""}, {kRow, "--key-field \"pkk\""}},
                 {.key_field = "pkk"});
  ExpectEvents({{kRow, "+1>2"}}, {.key_field = "pk", .key_is_optional = true});
}

TEST(Debezium, AChangeThatCannotFindItsOldEdgeIsRejected) {
  const std::string row = R"({"pk":9,"src":1,"dst":2})";
  ExpectRejected({{Change("u", "null", row), "--key-field"},
                  {Change("u", R"({"pk":9,"src":0,"dst":0})", row), "--key-field"},
                  {Change("d", R"({"pk":9,"src":1,"dst":0})", "null"), "--key-field"}});
  ExpectEvents({{Change("d", R"({"src":1,"dst":0,"created_at":1700000000})", "null"), "-1>0 @5"}});
}

TEST(Debezium, RowsThatShareAKeyOfBothEndsKeepTheirIds) {
  const std::string key = R"({"follower_id":1,"followee_id":2})";
  const std::string no_id = R"({"id":0,"follower_id":1,"followee_id":2})";
  EXPECT_EQ(Decode({.payload = Change("c", "null", kRow), .key = key}), "+1>2 #9 @5");
  EXPECT_EQ(Decode({.payload = Change("d", kRow, "null"), .key = key}), "-1>2 #9 @5");
  EXPECT_EQ(Decode({.payload = Change("d", no_id, "null"), .key = key}), "-1>2 @5");
  // Where a tombstone is the only sign of a delete, it has to find the row.
  EXPECT_EQ(Decode({.payload = kRow, .key = key}), "+1>2 #followee_id=2,follower_id=1");
}

TEST(Debezium, TheChosenFieldsAreDescribedOnce) {
  Decoder decoder({});
  EventBatch batch;
  const std::string row = R"({"id":1,"user_id":10,"target_user_id":20,"source":"ios"})";
  ASSERT_TRUE(decoder.Decode({.payload = Change("c", "null", row)}, batch).ok());
  EXPECT_EQ(Show(batch.events()), Strings{"+10>20 #1 @5"});
  EXPECT_THAT(decoder.TakeDescription().value_or(""), HasSubstr(R"(source "user_id")"));
  EXPECT_EQ(decoder.TakeDescription(), std::nullopt);
}

std::string Commit(std::string_view operation, std::string_view collection) {
  return fmt::format(
      R"({{"did":"did:plc:a","time_us":1700000000000999,"kind":"commit","commit":{{"rev":"x",)"
      R"("operation":"{}","collection":"app.bsky.{}","rkey":"3k"{}}}}})",
      operation, collection, operation == "delete" ? "" : R"(,"record":{"subject":"did:plc:b"})");
}

TEST(Jetstream, ReadsFollowsBlocksAndAccounts) {
  const std::string account = R"({"did":"did:plc:a","kind":"account","account":{"active":false,)";
  for (const Format format : {Format::kAuto, Format::kJetstream}) {
    ExpectEvents(
        {{Commit("create", "graph.follow"), "+did:plc:a>did:plc:b #did:plc:a/3k @1700000000000"},
         {Commit("delete", "graph.follow"), "-did:plc:a> #did:plc:a/3k @1700000000000"},
         {Commit("create", "graph.block"),
          "block did:plc:a>did:plc:b #did:plc:a/3k @1700000000000"},
         {Commit("delete", "graph.block"), "unblock did:plc:a> #did:plc:a/3k @1700000000000"},
         {Commit("delete", "feed.like"), "ignored"},
         {account + R"("status":"deleted"}})", "x did:plc:a>"},
         {account + R"("status":"deactivated"}})", "hide did:plc:a>"},
         {account + R"("status":"suspended"}})", "hide did:plc:a>"},
         {account + R"("status":"takendown"}})", "hide did:plc:a>"},
         {R"({"did":"did:plc:a","kind":"account","account":{"active":true}})", "show did:plc:a>"},
         {R"({"did":"did:plc:a","kind":"identity","identity":{}})", "ignored"}},
        {.format = format});
  }
}

TEST(Jetstream, ReadsVersion2WithAndWithoutItsFrame) {
  const auto event = [](std::string_view kind, std::string_view rest) {
    return fmt::format(R"({{"$type":"network.bsky.jetstream.subscribeEvents#{}","did":"a",)"
                       R"("time":"1970-01-01T00:00:01.000999Z",{}}})",
                       kind, rest);
  };
  const std::string follow = R"("collection":"app.bsky.graph.follow","rkey":"k","operation":)";
  const Cases cases = {
      {event("commit", follow + R"("create","record":{"subject":"b"})"), "+a>b #a/k @1000"},
      {event("commit", follow + R"("delete")"), "-a> #a/k @1000"},
      {event("account", R"("account":{"active":false,"status":"deleted"})"), "x a> @1000"},
      {event("account", R"("account":{"active":false,"status":"takendown"})"), "hide a> @1000"},
      {event("sync", R"("seq":1)"), "ignored"},
      {R"({"$type":"network.bsky.jetstream.subscribeEvents#info","name":"x"})", "ignored"}};
  ExpectEvents(cases);
  for (const auto& [payload, events] : cases) {
    EXPECT_EQ(Value(R"({"$type":"message","payload":)" + payload + "}"), events);
  }
}

TEST(SchemaRegistry, FramesJsonAndProtobufWithoutBeingAsked) {
  const std::string frame = "\0\0\0\0\x2A"s;
  const std::string event = "\x12\1a\x1A\1b";
  ExpectEvents({{frame + R"({"source":"a","target":"b"})", "+a>b"},
                {frame + Change("c", "null", kRow), "+1>2 #9 @5"},
                {frame + '\0' + event, "+a>b"},
                {frame + "\2\2" + event, "+a>b"},
                {frame + "\2\2\x82\1\6" + event, "+a>b"},
                {frame + "\4\x80\1\0"s + event, "+a>b"}});
  ExpectRejected({{frame + "\nalice\6bob", "--schema-registry URL"},
                  {frame + "\0\2\x12\2\4"s, "Avro"},
                  {frame + "\2\4", "Avro"},
                  {"Obj\1\4\x16", "Avro"}});
}

TEST(Hint, NamesTheFlagThatWouldFit) {
  const std::tuple<Format, std::string, std::string> cases[] = {
      {Format::kEdges, R"({"source":1,"target":2})", "--format json"},
      {Format::kEdges, Change("c", "null", kRow), "--format debezium"},
      {Format::kJson, Change("c", "null", kRow), "--format debezium"},
      {Format::kJson, Commit("create", "graph.follow"), "--format jetstream"},
      {Format::kDebezium, Commit("create", "graph.follow"), "--format jetstream"},
      {Format::kJson, "\x12\1a\x1A\1b", "--format protobuf"},
      {Format::kProtobuf, "a b", "--format edges"},
      {Format::kAuto, R"({"fan":1,"idol":2})", "--source-field"}};
  for (const auto& [format, payload, flag] : cases) {
    Decoder decoder({.format = format});
    EventBatch batch;
    for (int i = 0; i < 3; ++i) EXPECT_FALSE(decoder.Decode({.payload = payload}, batch).ok());
    EXPECT_THAT(decoder.TakeHint().value_or(""), HasSubstr(flag));
    EXPECT_EQ(decoder.TakeHint(), std::nullopt);
  }
}

TEST(Hint, StaysQuietOnceAMessageHasWorked) {
  Decoder decoder({});
  EventBatch batch;
  for (const char* payload : {"a b", "x", "x", "x"})
    decoder.Decode({.payload = payload}, batch).IgnoreError();
  EXPECT_EQ(decoder.TakeHint(), std::nullopt);
}

TEST(Protobuf, WhatSendWritesIsGoodUnderEveryFormat) {
  std::string bytes;
  EncodeEvents(std::vector<Event>{{.source = "a", .target = "b"}}, bytes);
  for (const Format format : {Format::kEdges, Format::kDebezium, Format::kJetstream}) {
    EXPECT_EQ(Value(bytes, {.format = format}), "+a>b");
  }
}

TEST(Protobuf, SkipsUnknownFieldsAndBadEvents) {
  ExpectEvents({{"\x12\1a\x1A\1b\x50\5\x5A\1x\x65wxyz\x69stuvwxyz", "+a>b"}});
  ExpectRejected({{"\x12\5a", "not a whole"},
                  {"\x08\x63\x12\1a\x1A\1b", "unknown op 99"},
                  {"\x12\1\xFF\x1A\1b", "not UTF-8"},
                  {"\x08\2\x12\1a\x2A\0034/4", "like \"0/4\""}});
  EXPECT_EQ(Value("\x82\1\3\x12\1a\x82\1\6\x12\1c\x1A\1d"),
            "+c>d; rejected: event 1 of the batch: the target id is missing or empty");
}

TEST(Protobuf, AMessageOfAnotherTypeIsRejected) {
  for (const std::string& payload : {
           "\x08\3"s,                           // {int64 id = 1}
           "\x08\3\x12\1a\x1A\1b"s,             // The same beside two names.
           "\x08\2\x12\1a\x1A\1b"s,             // A node removal has no target...
           "\x08\2\x12\1a\x50\5"s,              // ...nor further fields.
           "\x08\x82\x80\x80\x80\x10\x12\1a"s,  // An id of 2^32 + 2.
           "\x0A\1a\x12\1b\x1A\4time"s,         // {follower = 1, followee = 2, time = 3}
           "\x12\1a\x1A\1b\x22\2\x08\1"s,       // A Timestamp as field 4.
           "\x12\1a\x1A\1b\x30\7"s,             // A count as field 6.
           "\x08\1\x82\1\2\x08\3"s,             // A field 16 that looks like a CLEAR.
       }) {
    for (const Format format : {Format::kAuto, Format::kProtobuf}) {
      ExpectRejected({{payload, "another type"}, {"\0\0\0\0\1\0"s + payload, ""}},
                     {.format = format});
    }
  }
  ExpectEvents({{"\x82\1\2\x08\3", "clear"}});
}

TEST(Protobuf, AgreesWithLibprotobuf) {
  Random random(3);
  const auto text = [&] { return std::string(1 + random.Below(200), 'a' + random.Below(26)); };
  v1::EdgeEventBatch reference;
  EventBatch expected;
  for (int i = 0; i < 2000; ++i) {
    v1::EdgeEvent& message = *reference.add_events();
    message.set_op(static_cast<v1::EdgeEvent::Op>(random.Below(9)));
    message.set_source(text());
    if (IsAboutPair(static_cast<Op>(message.op()))) message.set_target(text());
    if (message.op() <= v1::EdgeEvent::REMOVE && random.Below(2) == 0) message.set_key(text());
    if (random.Below(2) == 0)
      message.set_time_ms(static_cast<int64_t>(random.Next()) >> random.Below(64));
    message.set_history(random.Below(2) == 0);
    expected.Add({static_cast<Op>(message.op()), message.history(), message.source(),
                  message.target(), message.key(),
                  message.has_time_ms() ? message.time_ms() : kNoTime});
    if (message.op() == v1::EdgeEvent::CLEAR) continue;
    ASSERT_EQ(Value(message.SerializeAsString()), Show(expected.events().back()));
  }
  std::string bytes;
  EncodeEvents(expected.events(), bytes);
  EXPECT_TRUE(bytes == reference.SerializeAsString());
  EventBatch decoded;
  ASSERT_TRUE(DecodeEvents(bytes, decoded).ok());
  const EventBatch moved = std::move(decoded);
  EXPECT_EQ(Show(moved.events()), Show(expected.events()));
}

}  // namespace
}  // namespace linkcast
