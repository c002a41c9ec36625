// Which rows are links, blocks or nothing: ops, --where, --blocks, and the warnings about them.
#include "decode/decoding.h"

namespace linkcast {
namespace {

using namespace std::string_literals;
using testing::HasSubstr;

InputOptions Where(std::string_view condition, InputOptions options = {}) {
  options.where.push_back(*Condition::Parse(condition));
  return options;
}

std::string Flat(std::string_view more) {
  return fmt::format(R"({{"source":1,"target":2,{}}})", more);
}
std::string RowWith(std::string_view more) {
  return fmt::format(R"({{"id":9,"src":1,"dst":2,{}}})", more);
}

TEST(Exclusions, ArriveAsJsonAndAsText) {
  ExpectEvents({{Flat(R"("op":"block")"), "block 1>2"},
                {Flat(R"("op":"unblock")"), "unblock 1>2"},
                {Flat(R"("op":"dismiss")"), "dismiss 1>2"},
                {Flat(R"("event":"user.blocked")"), "block 1>2"},
                {Flat(R"("event":"block_deleted")"), "unblock 1>2"},
                {R"({"op":"hide_node","source":"bob"})", "hide bob>"},
                {R"({"op":"show_node","source":"bob"})", "show bob>"},
                {"block 1 2\nunblock a b 1700000000", "block 1>2; unblock a>b @1700000000000"},
                {"unfollow 1 2\ndismiss,a,b", "-1>2; dismiss a>b"},
                {"hide_node a\nshow_node a\nremove_node a", "hide a>; show a>; x a>"},
                {"block chain", "+block>chain"},
                {"block chain 1700000000", "+block>chain @1700000000000"},
                {"+ block chain 3", "+block>chain"}});
  ExpectEvents({{Flat(R"("op":"block","pk":9)"), "block 1>2 #9"},
                {R"({"op":"unblock","pk":9})", "unblock  #9"}},
               {.key_field = "pk"});
  ExpectRejected(
      {{R"({"op":"block","source":1})", "no target"}, {R"({"op":"hide_node"})", "no source"}});
}

TEST(Exclusions, ATableOfBlocksHasItsOwnFieldsAndKeys) {
  const InputOptions blocks = ForBlocks(Where(
      "x=1",
      {.on_truncate = TruncatePolicy::kClear, .source_field = "fan", .target_field = "idol"}));
  const auto decode = [&](const std::string& payload) {
    return Decode(
        {.payload = payload, .key = R"({"id":9})", .tombstone = payload.empty(), .key_scope = "b"},
        blocks);
  };
  const std::string row = R"({"id":9,"blocked_id":2,"blocker_id":1,"blocked_at":5})";
  EXPECT_EQ(decode(Change("c", "null", row)), "block 1>2 #b:9 @5");
  EXPECT_EQ(decode(Change("d", R"({"id":9})", "null")), "unblock  #b:9 @5");
  EXPECT_EQ(decode(""), "unblock  #b:9 old");
  EXPECT_EQ(decode(Change("t", "null", "null")), "clear blocks b:>");
  EXPECT_EQ(decode("\x82\1\6\x12\1c\x1A\1d"), "block c>d");
  EXPECT_EQ(WarningsAfter({Change("c", "null", row)}, blocks), "");
  EXPECT_THAT(
      WarningsAfter({R"({"op":"c","after":{"id":1,"u":1,"v":2},"source":{"table":"blocks"}})"}),
      HasSubstr("--blocks-topic"));
}

TEST(Ops, TheLettersAndWordsOfChangeFeeds) {
  ExpectEvents({{Flat(R"("op":"I")"), "+1>2"},
                {Flat(R"("op_type":"U")"), "+1>2"},
                {Flat(R"("operation":"D")"), "-1>2"},
                {R"({"src":1,"dst":2,"Op":"D"})", "-1>2"},
                {R"({"src":1,"dst":2,"op":"D"})", "-1>2"},
                {Flat(R"("op":"-D")"), "-1>2"},
                {Flat(R"("op":"load")"), "+1>2"},
                {Flat(R"("_change_type":"update_preimage")"), "-1>2"},
                {Flat(R"("verb":"unfollow")"), "-1>2"},
                {Flat(R"("kind":"unfriended")"), "-1>2"},
                {Flat(R"("type":"D")"), "+1>2"},
                {RowWith(R"("op":"c","__deleted":"false")"), "+1>2 #9"},
                {RowWith(R"("op":"d")"), "-1>2 #9"}});
  ExpectRejected({{Flat(R"("operation":"R")"), "unknown op"}});
  ExpectEvents({{Change("u", "null", RowWith(R"("status":"unfollow")")), "-1>2 #9 @5 old"},
                {Change("u", "null", RowWith(R"("status":"follow")")), "+1>2 #9 @5"}},
               {.op_field = "status"});
}

TEST(Where, Conditions) {
  const std::tuple<const char*, Strings, Strings> cases[] = {
      {"a is null", {"", "NULL", "\\N"}, {"0", "x"}},
      {"a IS NOT NULL", {"0"}, {""}},
      {"a is true", {"true", "t", "1", "True"}, {"", "false", "2"}},
      {"a is not true", {"", "f"}, {"TRUE"}},
      {"a=false", {"0", "f"}, {"", "1"}},
      {"a = 'x and y'", {"x and y"}, {"x"}},
      {"a==2", {"2", "2.0"}, {"20"}},
      {"a=9007199254740993", {"9007199254740993"}, {"9007199254740992"}},
      {"a != x", {"", "y"}, {"x"}},
      {"\"a\" in (x, 'y, z')", {"x", "y, z"}, {"y", ""}},
      {"a not in(x,y)", {"z"}, {"y"}},
      {"a>=4", {"4", "10"}, {"3.5", "", "x"}},
      {"a < 2024-02-01", {"2024-01-31T23:00:00Z", "1700000000"}, {"2024-02-01", ""}}};
  for (const auto& [text, passing, failing] : cases) {
    const absl::StatusOr<Condition> condition = Condition::Parse(text);
    ASSERT_TRUE(condition.ok()) << text;
    EXPECT_EQ(condition->field(), "a");
    for (const std::string& value : passing) EXPECT_TRUE(condition->Holds(value)) << text << value;
    for (const std::string& value : failing) EXPECT_FALSE(condition->Holds(value)) << text << value;
  }
  for (const char* text :
       {"", "a", "=1", "a=", "a is", "a is nul", "a=1 and b=2", "a = null", "a > x", "a in (x",
        "a in ()", "a='x", "a like x", "a is null or b", "a=>1"}) {
    EXPECT_FALSE(Condition::Parse(text).ok()) << text;
  }
}

TEST(Where, ARowThatFailsTakesBackItsEdge) {
  const std::string gone = RowWith(R"("deleted_at":{"$date":7})");
  ExpectEvents({{Change("u", "null", gone), "-1>2 #9 @5 old"},
                {Change("r", "null", gone), "-1>2 #9 @5 old"},
                {Change("c", "null", gone), "ignored"},
                {Change("u", "null", RowWith(R"("deleted_at":null)")), "+1>2 #9 @5"},
                {Flat(R"("deletedAt":"2024-01-01")"), "-1>2 old"},
                {R"({"other":1,"deleted_at":1})", "ignored"}},
               Where("deleted_at is null"));
  ExpectEvents({{Flat(R"("op":"block")"), "block 1>2"}, {Flat(R"("op":"remove")"), "-1>2"}},
               Where("status=accepted"));
  ExpectEvents({{Flat(R"("type":"block")"), "-1>2 old"}, {Flat(R"("type":"mute")"), "-1>2 old"}},
               Where("type=follow"));
  ExpectEvents({{"a b yes\nc d no", "+a>b; -c>d old"}}, Where("3=yes"));
}

TEST(Where, AFieldThatNoRowHasIsDoubted) {
  const InputOptions options = Where("gone is null");
  EXPECT_THAT(WarningsAfter({Flat(R"("x":1)")}, options),
              HasSubstr(R"(no row has the field "gone")"));
  EXPECT_EQ(WarningsAfter({Flat(R"("x":1)"), Flat(R"("gone":1)"), Flat(R"("x":1)")}, options), "");
}

TEST(Where, IsKeptWithTheState) {
  const InputOptions stored = Where("a = 'x\ny'", Where("b is null", {.bipartite = true}));
  EXPECT_EQ(ParseSettings(SerializeSettings(stored)).value(), stored);
  EXPECT_EQ(ResumeSettings(stored, {}, false).value(), stored);
  EXPECT_TRUE(ResumeSettings(stored, Where("b IS NULL", Where("a=\"x\ny\"")), false).ok());
  EXPECT_FALSE(ResumeSettings(stored, Where("b is null"), false).ok());
  EXPECT_FALSE(ResumeSettings({}, {.bipartite = true}, false).ok());
}

TEST(Warnings, SignsThatARowIsNoLink) {
  const Cases cases = {{R"("deleted":true)", "'deleted is not true'"},
                       {R"("_ab_cdc_deleted_at":"2024-01-01")", "'_ab_cdc_deleted_at is null'"},
                       {R"("isRemoved":1)", "'isRemoved is not true'"},
                       {R"("unfollowed_at":1700000000)", "'unfollowed_at is null'"},
                       {R"("is_active":false)", "'is_active is true'"},
                       {R"("state":"PENDING")", "'state != PENDING'"},
                       {R"("event":"follow_request")", "'event != follow_request'"},
                       {R"("what":"unfollow")", "--op-field what"},
                       {R"("meta":{"op":"D"})", "--op-field meta.op"}};
  for (const auto& [member, remedy] : cases) {
    EXPECT_THAT(WarningsAfter({Flat(member)}), HasSubstr(remedy));
    EXPECT_THAT(WarningsAfter({Change("u", "null", RowWith(member))}), HasSubstr(remedy));
    EXPECT_EQ(WarningsAfter({Flat(member)}, {.op_field = "none"}), "");
  }
  EXPECT_THAT(WarningsAfter({Flat(R"("status":1)"), Flat(R"("status":2)")}),
              HasSubstr("'status = 1'"));
}

TEST(Warnings, NoneForCleanRows) {
  EXPECT_EQ(WarningsAfter({Flat(R"("deleted":false,"deleted_at":null,"active":true,"muted":true)"),
                           Flat(R"("status":"accepted","note":"delete","name":"pending")"),
                           Flat(R"("status":"active","blocked_count":3,"grade":"D","label":0)"),
                           Flat(R"("label":1,"notify":false,"deleted_at":"0000-00-00 00:00:00")"),
                           Flat(R"("label":2,"state":"CA","updated_at":"soon")")}),
            "");
  EXPECT_EQ(WarningsAfter({R"({"a":{"id":1,"status":"banned"},"b":{"id":2}})"},
                          {.source_field = "a.id", .target_field = "b.id"}),
            "");
}

TEST(Bipartite, KeepsTheEndsApart) {
  const InputOptions ratings{.source_field = "user_id", .target_field = "movieId"};
  const std::string rating = R"({"user_id":1,"movieId":1})";
  EXPECT_THAT(WarningsAfter({rating}, ratings), HasSubstr("--bipartite"));
  EXPECT_EQ(WarningsAfter({R"({"user_id":1,"movieId":900})"}, ratings), "");
  ExpectEvents({{"1 1", "+left:1>right:1"},
                {Change("c", "null", kRow), "+left:1>right:2 #9 @5"},
                {Change("d", R"({"id":9,"src":0,"dst":0})", "null"), "- #9 @5"}},
               {.bipartite = true});
}

TEST(Adjacency, InMessages) {
  ExpectEvents({{"a b c\nb: c, d\ne", "+a>b; +a>c; +b>c; +b>d"}, {"e", "ignored"}},
               {.format = Format::kAdjacency});
}

}  // namespace
}  // namespace linkcast
