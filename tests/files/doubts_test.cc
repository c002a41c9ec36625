// Files that are easy to misread: each is read rightly, refused by name, or draws a warning.
#include "base/random.h"
#include "files/reading.h"

namespace linkcast {
namespace {

using namespace std::string_literals;

// A line for each i below `count`.
template <typename MakeLine>
std::string Lines(int count, MakeLine line) {
  std::string text;
  for (int i = 0; i < count; ++i) text += line(i) + "\n";
  return text;
}

TEST(Doubts, RowsThatAreNoLinks) {
  ExpectRead(
      {{"I,1,2\nU,2,3\nD,1,2\n", "+1>2; +2>3; -1>2"},
       {"Op,src,dst\nI,1,2\nD,1,2\n", "+1>2; -1>2"},
       {"fan,idol,action\n1,2,I\n1,2,D\n", "+1>2; -1>2"},
       {"source,target,op\na,b,block\na,b,dismiss\na,,hide_node\n",
        "block a>b; dismiss a>b; hide a>"},
       {"1 2\nblock 1 3\ndismiss 1 4\nhide_node 5\n", "+1>2; block 1>3; dismiss 1>4; hide 5>"},
       {"hide_node 5\n1 2\n", "hide 5>; +1>2"},
       {"key chain 2\nblock chain 3\n", "+key>chain; +block>chain"}});
  const std::string late =
      "source,target,what\n" + Lines(1500, [](int i) { return fmt::format("{},0,like", i); });
  ExpectWarned({{late + "1,0,unfollow\n", "--op-field what"},
                {"source,target,type\n1,2,I\n1,2,D\n", "--op-field type"},
                {"1,2,friend\n2,3,family\n3,4,blocked\n", "--where '3 != blocked'"},
                {"source,target,Deleted At\n1,2,\n2,3,2024-01-01\n", R"('"Deleted At" is null')"},
                {"source,target,deleted\n1,2,0\n2,3,1700000000\n", "'deleted = 0'"},
                {"blocker_id,blocked_id\n1,2\n", "--blocks"}});
  ExpectRead({{"blocked_id,blocker_id\n2,1\n", "block 1>2"}}, {.blocks = true});

  const InputOptions live{.key_field = "id", .where = {*Condition::Parse("deleted_at is null")}};
  ExpectRead({{"id,u,v,deleted_at\n1,1,2,\\N\n2,1,2,2024-01-01\n", "+1>2 #1; -1>2 #2 old"}}, live);
  ExpectRefused({{"id,u,v\n1,1,2\n", R"(--where "deleted_at" is none of the columns)"},
                 {"*Vertices 2\n*Edges\n1 2\n", "do not apply to Pajek"}},
                live);
}

TEST(Doubts, AConditionThatMayBeMisspelt) {
  ExpectWarned({{"u,v,status\n1,2,accepted\n2,3,Accepted\n", R"("Accepted" does not match)"},
                {"u,v,status\n1,2,ok\n", "no row passes --where"}},
               {.where = {*Condition::Parse("status=accepted")}});
}

TEST(Doubts, Times) {
  const auto dated = [](std::string_view date) {
    return fmt::format("{{\"u\":1,\"v\":2,\"date\":{}}}\n", date);
  };
  ExpectRead(
      {{dated(R"("02/01/1970")") + dated(R"("13/01/1970")"), "+1>2 @86400000; +1>2 @1036800000"},
       {dated("19700102"), "+1>2 @86400000"},
       {"u,v,added_on\n1,2,1700000000\n", "+1>2 @1700000000000"},
       {"u,v,when\n1,2,Tue Nov 14 22:13:20 +0000 2023\n", "+1>2 @1700000000000"},
       {"u,v,last_seen_at\n1,2,1700000000\n", "+1>2"}});
  ExpectWarned({{dated(R"("02/01/1970")"), "day first or month first"}});

  const auto third = [](auto value) {
    return Read(Lines(600, [&](int i) { return fmt::format("a{} b {}", i, value(i)); })).notes;
  };
  EXPECT_THAT(third([](int i) { return i * 7; }), testing::HasSubstr("time column 3"));
  EXPECT_THAT(third([](int) { return 1; }), testing::HasSubstr("no time"));
  EXPECT_THAT(third([](int i) { return i % 100; }), testing::HasSubstr("no time"));
}

TEST(Adjacency, EveryForm) {
  for (const char* file : {"1 2 3\n2 3\n3\n", "# networkx\n1,2,3\n2,3,\n", "1: 2 3\n2: 3\n3:\n",
                           "1: 2, 3\n2: 3\n", "1 -> 2 3\n2 -> 3\n", "1\t2,3\n2\t3\n",
                           "1 [2, 3]\n2 [3]\n", "user,friends\n1,\"['2', '3']\"\n2,3\n3,None\n",
                           "id,list\n1,2 3\n2,3\n", "node,a,b\n1,2,3\n2,3,NA\n",
                           "n,a,b\n1,2,3.0\n2,3,\n", "My export\n\nnode,neighbours\n1,2,3\n2,3\n",
                           "```csv\n1,2,3\n2,3\n```\n", ",user,friends\n0,1,2|3\n1,2,3\n"}) {
    ExpectRead({{file, "+1>2; +1>3; +2>3"}}, {.format = Format::kAdjacency});
  }
  ExpectRead({{"Ann Lee,Bob Ray,Cy\nCy,Bob Ray\n", "+Ann Lee>Bob Ray; +Ann Lee>Cy; +Cy>Bob Ray"}},
             {.format = Format::kAdjacency});
  ExpectRead({{"name,id,pals,fans\nAnn,1,\"2, 3\",9\n", "+1>2; +1>3"}},
             {.format = Format::kAdjacency, .source_field = "id", .target_field = "pals"});
}

TEST(Adjacency, TheHeaderSaysWhichColumnsCount) {
  for (const char* file :
       {"friends,user\n\"2,3\",1\n3,2\n", "user,friends,remark\n1,2 3,checked\n2,3,checked\n",
        "name,user_id,friend_count,friend_ids\nAnn,1,2,\"{2,3}\"\nBob,2,1,{3}\n",
        "neighbor1,neighbor2,node\n2,3,1\n,3,2\n", "node,friend1,friend2,age\n1,2,3,40\n2,3,,41\n",
        "source,target,weight\n1,2,7\n1,3,7\n2,3,8\n"}) {
    ExpectRead({{file, "+1>2; +1>3; +2>3"}}, {.format = Format::kAdjacency});
  }
  ExpectRead({{"pals,who\n\"2,3\",1\n", "+1>2; +1>3"}},
             {.format = Format::kAdjacency, .target_field = "pals"});
  ExpectRead({{"a\tx,b\nb,c\nc,a\n", "+a\tx>b; +b>c; +c>a"}}, {.format = Format::kAdjacency});
  ExpectRead({{"id,school_id,friends\n1,9,2\n", "+1>2"}}, {.format = Format::kAdjacency});
  ExpectWarned({{"user,followers\n1,2\n", "of its followers"}},
               {.format = Format::kAdjacency, .edges = EdgeMode::kEither});
  ExpectRefused({{"user,followers,following\n1,2,3\n", "--target-field"},
                 {"id,user_id,friends\n1,2,3\n", "--source-field"}},
                {.format = Format::kAdjacency});
}

TEST(Adjacency, OtherColumnsDrawAWarning) {
  ExpectWarned({{"\"b,c\",a\nc,b\n", "looks like a list"},
                {"user,pals,followers\n1,2|3,40\n2,3,41\n", "looks like a list"},
                {"a,\"b,c\",checked\nb,c,checked\n", R"("checked" in column 3)"},
                {"id,pals,age\n1,2|3,40\n2,3,41\n", R"("40" in column 3)"},
                {"1,2,3,ok\n2,3,,ok\n", R"("ok" in column 4)"},
                {"1 2 0.5 3 0.7\n2 3 0.1\n", R"("0.5" in column 3)"},
                {"1 2:5 3:7\n2 3:1\n", R"("2:5" in column 2)"},
                {"node,n1,n2,weight\n1,2,3,9\n2,3,,8\n", R"("9" in column 4)"},
                {"1 2 7 8\n2 1 7\n3 3 1 2 7\n", "the number of its neighbours"}},
               {.format = Format::kAdjacency});
}

TEST(Doubts, WhatSpreadsheetsMakeOfIds) {
  ExpectWarned(
      {{"1,2\n2,3\n3,4\nTotal,3\n", "sum"},
       {"#N/A,2\n2,3\n", "formula's error"},
       {"a,b\nb,#REF!\n", "formula's error"},
       {"1;2\n2;1.600\n3;4\n", "thousands marks"},
       {"1234567890123450000,5\n1234567890123460000,5\n1334567890123460000,5\n", "zeros"}});
  ExpectRead({{"total,sum\nsum,inf\ninf,total\n", "+total>sum; +sum>inf; +inf>total"},
              {"10.100.100.100 10.100.100.101\n", "+10.100.100.100>10.100.100.101"}});
}

TEST(Doubts, FieldsThatSayWhetherAPairIsLinked) {
  ExpectWarned({{"src,dst,diff\n1,2,1\n1,2,-1\n", "'diff > 0'"},
                {"src,dst,sign\n1,2,1\n1,3,-1\n", "'sign > 0'"},
                {"src,dst,is_friend\n1,2,1\n2,3,0\n", "'is_friend is true'"},
                {"src,dst,weight\n1,2,1\n2,3,0\n", "'weight is true'"},
                {"src,dst,is_block\n1,2,0\n2,3,1\n", "'is_block is not true'"},
                {"src,dst,end_date\n1,2,2021-01-01\n2,3,\n", "'end_date is null'"}});
  ExpectRead({{"src,dst,weight\n1,2,1\n2,3,0\n3,4,2\n", "+1>2; +2>3; +3>4"},
              {"src,dst,end\n1,2,5\n2,3,6\n", "+1>2; +2>3"}});
}

TEST(Doubts, WordsThatShowTheirMeaningBesideOthers) {
  const auto rows = [](std::string_view field, std::string_view first, std::string_view second) {
    return fmt::format("src,dst,{}\n1,2,{}\n2,3,{}\n", field, first, second);
  };
  ExpectWarned({{rows("event", "started_following", "stopped_following"), "'event = started"},
                {rows("relation", "friend", "foe"), "'relation = friend'"},
                {rows("action", "folgen", "entfolgen"), "'action != entfolgen'"},
                {rows("what", "取消关注", "关注"), "'what != 取消关注'"},
                {rows("change", "gained", "lost"), "'change != lost'"},
                {rows("state", "active", "frozen"), "'state != frozen'"},
                {rows("status", "on_hold", "Accepted"), "'status != on_hold'"},
                {rows("follow_state", "1", "0"), "'follow_state = 1'"}});
  for (const std::string& file :
       {rows("action", "tweet", "retweet"), rows("result", "won", "lost"),
        rows("state", "Ohio", "Iowa"), rows("status", "following", "mutual")}) {
    ExpectRead({{file, "+1>2; +2>3"}});
  }
}

TEST(Doubts, LabelsAndSignsWithoutAHeader) {
  ExpectWarned(
      {{"5 6 1\n6 7 1\n7 8 0\n", "'3 > 0'"}, {"5 6 1 1200000000\n5 6 -1 1200000001\n", "'3 > 0'"}});
  ExpectRead({{"5 6 1\n6 7 -1\n7 8 4\n", "+5>6; +6>7; +7>8"}});
}

TEST(Doubts, IdsThatStandForMissingOnes) {
  ExpectWarned({{"source,target\nann,bob\nbob,[deleted]\n", "seems to stand for a missing one"},
                {R"({"source":"undefined","target":"bob"})", "seems to stand for a missing one"}});
  ExpectRead({{"cn=ann cn=bob\ncn=bob cn=cy\n", "+cn=ann>cn=bob; +cn=bob>cn=cy"}});
  ExpectRead({{"ann undefined\n", "+ann>undefined"}}, {.op_field = "none"});
}

TEST(Doubts, ASuggestedFlagIsSafeToPaste) {
  ExpectWarned({{"u,v,META$ACTION\n1,2,DELETE\n", "--op-field 'META$ACTION'"},
                {"u,v,what\n1,2,deleted';id;'\n", R"(--where 'what != deleted'\'';id;'\''' )"}});
}

TEST(Doubts, FilesThatHoldNoEdges) {
  ExpectWarned({{"user,friend1,friend2,friend3\n1,2,3,4\n2,3,,\n3,4,5,\n", "--format adjacency"},
                {"node neighbors\n1 2 3 4\n2 3\n3 4 5\n", "--format adjacency"},
                {"user_id,friend_ids\n1,\"{2,3}\"\n2,{3}\n", "--format adjacency"},
                {"user,friends\n1,2 3\n2,3 4\n", "--format adjacency"},
                {"name,ann,bob,cy\nann,,x,x\nbob,x,,\ncy,x,,\n", "matrix"},
                {"0\n1 0\n1 0 0\n0 1 1 0\n", "matrix"},
                {"Id,Label,class\n1,Ann,5\n2,Bob,6\n", "table of nodes"},
                {"#cats #dogs\nann bob\n", "--comments no"},
                {"#rust,ann\n#go,bob\n#go,ann\n", "--comments no"}});
  ExpectRefused({{"1 2\n2 {}\n3 {}\n", "multiline"},
                 {"404: Not Found", "web server"},
                 {"edges:\n  - source: 1\n    target: 2\n", "YAML"},
                 {"1::1193::5::978300760\n", "sed"},
                 {R"({"1": [2, 3], "2": [3]})", "--format adjacency"}});
}

TEST(Doubts, TablesThatAreNoEdgeLists) {
  Random random(1);
  const auto row = [&](int i, uint64_t count, uint64_t below) {
    std::string text = std::to_string(i);
    while (count-- > 0) text += fmt::format(" {}", random.Below(below));
    return text;
  };
  ExpectWarned({{Lines(2000, [&](int i) { return row(i, 1 + random.Below(9), 90'000); }),
                 "--format adjacency"},
                {Lines(50, [&](int i) { return row(i, 5, 50); }), "--format adjacency"},
                {"ann bob cy\nbob cy\ncy dee ann\n", "--format adjacency"},
                {"1: 2\n2: 3\n", "--format adjacency"},
                {"1\t2,3,4\n2\t3\n", "--format adjacency"},
                {"id,pals\n1,\"[7, 8]\"\n2,[9]\n", "--format adjacency"},
                {Lines(30, [&](int i) { return row(i % 2, 29, 2); }), "matrix"},
                {"0,2.5,1\n2.5,0,4\n1,4,0\n", "matrix"},
                {",a,b,c\na,0,3,1\nb,3,0,2\nc,1,2,0\n", "matrix"},
                {"0 1 1 2\n1 0 2 1\n", "transpose"},
                {"5 4\n1 2\n2 3\n3 4\n4 5\n", "--header yes"}});
}

TEST(Doubts, ColumnsThatAreNoEnds) {
  Random random(2);
  const auto after = [&](auto first) {
    return Lines(40, [&](int i) {
      return fmt::format("{},{},{}", first(i), random.Below(30), random.Below(30));
    });
  };
  ExpectWarned(
      {{after([](int i) { return i; }), "row numbers"},
       {after([](int i) { return 100 + 3 * i; }), "row numbers"},
       {after([](int i) { return 1'700'000'000 + i % 7; }), "times"},
       {after([](int i) { return i % 2 == 0 ? "like" : "star"; }), "repeated words"},
       {after([](int i) { return 40 - i; }), "row numbers"},
       {after([](int i) { return 500 + 20 * (i / 2); }), "turn up in column 3"},
       {after([](int i) { return fmt::format("{:x}f", i * 7919 % 41); }), "turn up in column 3"},
       {after([](int /*i*/) { return 1; }), "turn up in column 3"},
       {"ann follow bob\nbob follow cy\nann unfollow bob\n", "operations"},
       {"a -> b\n", "arrows"},
       {"target,weight\na,1\nb,2\n", "weights"},
       {"a pp b\nb pd c\nc pp a\n", "column 3 shares ids"},
       {"ann@x.org,true\nbob@x.org,false\n", "flags"},
       {"from\tto\n9\t1\t2\n4\t2\t3\n6\t1\t3\n", "row names"}});
}

TEST(Doubts, NoneForOrdinaryEdgeLists) {
  Random random(3);
  for (int file = 0; file < 300; ++file) {
    const int rows = 4 + static_cast<int>(random.Below(60));
    const uint64_t nodes = 10 + random.Below(200);
    const char* prefix = file % 2 == 0 ? "" : "n";
    const std::string extras[] = {"", " 1", " 0.5", " 1700000000", " 3 1700000000", " friend"};
    const std::string text = Lines(rows, [&](int) {
      const std::string weight =
          file % 7 == 0 ? fmt::format(" {}", 1 + random.Below(5)) : extras[file / 2 % 6];
      return fmt::format("{0}{1} {0}{2}{3}", prefix, random.Below(nodes), random.Below(nodes),
                         weight);
    });
    const Result result = Read(text);
    EXPECT_EQ(result.warnings + result.error, "") << text;
  }
  for (const char* text : {"1 2 5\n2 3 4\n3 4 1\n4 5 2\n5 6 3\n", "hub a 5\nhub b 3\nhub c 1\n",
                           "ann,bob,friend\nbob,cy,family\ncy,dee,work\n", "0 1\n1 2\n0 2\n",
                           "1.0 1.1\n1.1 2.0\n", "#Nodes: 3\n#Edges: 2\n#By: me\na b\n#b c\nb d\n",
                           "user_id,item_id\nann,pen\n", "ann,\"Lee, Bob\"\ncy,dee\n"}) {
    EXPECT_EQ(Read(text).warnings, "") << text;
  }
}

TEST(Doubts, IdsThatStartWithAHash) {
  ExpectRead({{"source,target\n#a,#b\n# a remark\n%c,d\n#source,target\n", "+#a>#b; +%c>d"},
              {"source,target\n1,2\n#2,3\n", "+1>2"}});
  const std::string bare = "#a #b\nc #a\n";
  ExpectWarned({{bare, "--comments no"}, {"#a x\n#b x\n#c y\n", "--comments no"}});
  ExpectRead({{bare, "+#a>#b; +c>#a"}}, {.comments = false});
  ExpectRead({{bare, "+c>#a"}}, {.comments = true});
}

TEST(Doubts, IdsThatWereFloats) {
  ExpectRead(
      {{"from,to\n1.5e+07,2\n3,1e+05\n", "+15000000>2; +3>100000"}, {"from,to\n1.0,2\n", "+1>2"}});
  const std::string many = Lines(1500, [](int i) { return fmt::format("{} 0", i); });
  ExpectWarned({{many + "1.23457E+11 5\n", "rounded"},
                {many + "1.23457e+06 5\n", "rounded"},
                {"a 9007199254740994.0\n", "rounded"},
                {many + "7.0 5\n", "another node than 7"}});
  ExpectRead({{"1.2E+18 7.0\n", "+1.2E+18>7.0"}}, {.format = Format::kEdges});
}

TEST(Headers, AsPandasAndRWriteThem) {
  for (const char* file :
       {"\t0\t1\n0\t5\t6\n1\t6\t7\n", " 0 1\n0 5 6\n1 6 7\n", ",0,1,2\n0,5,6,0.5\n1,6,7,0.1\n",
        "V1,V2\n5,6\n6,7\n", "\"V1\" \"V2\"\n\"4\" 5 6\n\"2\" 6 7\n",
        "\"\";\"fan\";\"idol\"\n\"1\";5;6\n\"2\";6;7\n",
        "\"fan\" \"idol\" \"w\"\n\"1\" 5 6 0.5\n\"2\" 6 7 1\n",
        "%%MatrixMarket matrix coordinate real general\n% 7 7 2\n5 6 1\n6 7 1\n"}) {
    ExpectRead({{file, "+5>6; +6>7"}});
  }
  ExpectRead({{",fan,idol\n0,ann,bob\n", "+ann>bob"},
              {"source,target\n1,2,0.5\n2,4,1\n3,1,1\n", "+1>2; +2>4; +3>1"}});
}

TEST(Refusals, NameTheFormat) {
  ExpectRefused({{"Creator \"x\"\ngraph\n[\n node [ id 1 ]\n]\n", "GML"},
                 {"digraph G {\n a -> b;\n}\n", "DOT"},
                 {"<graphml>\n</graphml>\n", "GraphML"},
                 {"<!DOCTYPE html>\n<p>Not found\n", "HTML"},
                 {"c x\np edge 3 2\ne 1 2\ne 2 3\n", "DIMACS"},
                 {"dl n=3\nformat = edgelist1\ndata:\n1 2\n", "UCINET"},
                 {"<ann> <knows> <bob> .\n", "N-Triples"},
                 {"CREATE (a)-[:FOLLOWS]->(b)\n", "Cypher"},
                 {"  (1, 2)\t1\n  (2, 3)\t1\n", "SciPy"},
                 {"source=1 target=2\nsource=2 target=3\n", "name=value"},
                 {"Row(src=1, dst=2)\nRow(src=2, dst=3)\n", "name=value"},
                 {"INSERT INTO follows VALUES (1,2);\n", "SQL"},
                 {"{\n \"nodes\": [],\n \"edges\": []\n}\n", "node-link"},
                 {R"({"links":[)" + std::string(2 << 20, ' ') + "]}", "node-link"},
                 {R"({"source":{"0":1},"target":{"0":2}})", "orient"}});
}

TEST(Refusals, FormatsWhoseCommentsHaveAMeaning) {
  ExpectRefused({{"1 Ann\n2 Bob\n3 Cy\n#\n1 2\n2 3 knows\n", "Trivial Graph Format"},
                 {"1\n2\n#\n1 2\n", "Trivial Graph Format"},
                 {"# ann\nbob 0.5\ncy 1\n# bob\ncy 2\n", "LGL"},
                 {"# 1\n2\n3\n# 2\n3\n", "LGL"}});
  ExpectRead({{"1 2\n2 3\n3 1\n#\n1 3\n", "+1>2; +2>3; +3>1; +1>3"},
              {"# 1\n1 2\n1 3\n# 2\n2 3\n", "+1>2; +1>3; +2>3"},
              {"# 2023\n1 2\n# 2024\n2 3\n", "+1>2; +2>3"}});
}

TEST(Refusals, JsonThatIsCutShort) {
  const std::string edge = R"({"u":1,"v":2})";
  ExpectRefused({{"[[[[", "cut short"},
                 {"[", "cut short"},
                 {"[" + edge + ",\n", "cut short"},
                 {"[" + edge + "]]", "brackets"},
                 {"[" + edge + R"(,{"u":)", "not valid JSON"}});
  ExpectRead({{"[]\n", ""}, {"[" + edge + "]\n[" + edge + "]\n", "+1>2; +1>2"}});
}

}  // namespace
}  // namespace linkcast
