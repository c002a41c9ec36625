#include "files/file_reader.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <unistd.h>
#include <zlib.h>
#include <zstd.h>

#include "decode/times.h"
#include "event/input_limits.h"
#include "event/protobuf_codec.h"
#include "files/line_reader.h"
#include "files/reading.h"

namespace linkcast {
namespace {

using namespace std::string_literals;
using testing::AllOf;
using testing::HasSubstr;

TEST(Files, EveryLayoutOfTwoEdges) {
  for (const char* file : {
           "1 2\n2 3",
           "  1   2 \n\n2\t3\n",
           "1\t2\n2 3\n",
           "1,2\r\n2,3\r\n",
           "1;2\r2;3\r",
           "1|2\n2|3\n",
           "1, 2,\n,,\n2 , 3,\n",
           "\"1\",\"2\"\n\"2\",\"3\"\n",
           "=\"1\",=\"2\"\n2,3\n",
           "# a comment\n1 2 # remark\n% another\n2 3\n",
           "\uFEFF1,2\n2,3\n\x1A",
           "source target\n1 2\n2 3\n",
           "source,target,weight\n-,-,-\n1,2,5\n2,3,5\n",
           "TARGET;Source\n2;1\n3;2\n",
           "id,Follower ID,followee_id\n7,1,2\n8,2,3\n",
           "Edges from 2019 to date\n\nsource,target\n1,2\n2,3\n",
           "Export,,\nrater,ratee,\n1,2,\n2,3,\n",
           "sep=;\nu;v\n1;2\n2;3\n",
           "id_1,id_2\n1,2\nid_1,id_2\n2,3\n",
           ",a,b\n0,1,2\n1,2,3\n",
           "\"from\" \"to\"\n\"1\" \"1\" \"2\"\n\"2\" \"2\" \"3\"\n",
           "# Nodes: 3\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n",
           "# target source\n2 1\n3 2\n",
           "1 2 0.5\n2 3 inf\n",
           "1,2,about 3\n2,3,4\n",
           "My export,\n1,2\n2,3\n",
           "sep=,\n1,2\n2,3\n",
           "{\"u\":1,\"v\":2,\"w\":NaN}\n{\"u\":2,\"v\":3,\"w\":-Infinity}\n",
           "1 2 0,5\n2 3 1,5\n",
           "1;2;0,5\n2;3;1,5\n",
           "1 2\t4\n2 3\t4\n",
           "1 2 {'weight': 3, 'x': 1}\n2 3 {}\n",
           "1 2 friend\n2 3 family\n",
           "source,target,weight\n1,2,1700000000\n2,3,1700000001\n",
           "1 2 1700000000\n2 3 12\n",
           "source,target,note\n1,2,\"two\nlines, \"\"quoted\"\"\"\n2,3,x\n",
           "% sym positive\n% 2 3 3\n1 2 1700000000\n2 3 1700000000\n",
           "%%MatrixMarket matrix coordinate real\n%\n3 3 2\n1 2 1700000000\n2 3 1700000000\n",
           "*Vertices 3\n1 \"a b\" 0.1 0.2\n2 \"c\"\n3 \"c\"\n*Arcs\n1 2 1700000000\n*Edges\n2 3\n",
           "*network x\n*vertices 3\n*arcslist\n1 2\n2 3\n3\n",
           "*Vertices 3\n*Matrix\n0 1 0\n0 0 2.5\n0 0 0\n",
           "{\"source\":1,\"target\":2}\r\n\r\n{\"target\":\"3\",\"source\":\"2\"}",
           "[\n {\n  \"u\": 1, \"x\": \"\\\"}\",\n  \"v\": 2\n },\n {\"u\": 2, \"v\": 3}\n]\n",
       }) {
    ExpectRead({{file, "+1>2; +2>3"}});
  }
}

TEST(Files, AnEdgeNeverBecomesAHeader) {
  ExpectRead(
      {{"", ""},
       {"source,target\n", ""},
       {"alice bob\n007 7\n", "+alice>bob; +007>7"},
       {"user1 user2\nuser3 user4\n", "+user1>user2; +user3>user4"},
       {"u v\nx y\n", "+u>v; +x>y"},
       {"nodeA,nodeB\nnodeC,nodeD\n", "+nodeA>nodeB; +nodeC>nodeD"},
       {"+ source target\n1 2\n", "+source>target; +1>2"},
       {"who,whom\nf4-7a,c1-0b\nc1-0b,a@x\na@x,f4-7a\n", "+f4-7a>c1-0b; +c1-0b>a@x; +a@x>f4-7a"},
       {"a,b\nann,bob\nbob,cy\ncy,ann\n", "+ann>bob; +bob>cy; +cy>ann"},
       {"a b\n{\"u\":1,\"v\":2}\n", "+a>b; +1>2"},
       {"person_a,person_b\nann,bob\n", "+ann>bob"},
       {"Ann Lee,Bob Ray\n\"Ray, Bob\",\"Al\" Yan\n", "+Ann Lee>Bob Ray; +Ray, Bob>\"Al\" Yan"},
       {"a b\nc d 1700000000\n- a b\n{\"op\":\"remove_node\",\"source\":\"c\"}\n",
        "+a>b; +c>d @1700000000000; -a>b; x c>"}});
  EXPECT_THAT(Read("source,target\n").notes, HasSubstr("no events found"));
  EXPECT_THAT(Read("cat,dog\nann,bob\n").notes, HasSubstr("--header yes"));
  ExpectRead({{"cat,dog\nann,bob\n", "+ann>bob"}}, {.header = true});
  ExpectRead({{"cat,dog\n1,2\n", "+cat>dog; +1>2"}}, {.header = false});
}

TEST(Files, AColumnOfWholeFloatsHoldsIntegers) {
  const std::string file = "1,2.0\n2,3.0\n3,1.000000e+01\n";
  ExpectRead({{file, "+1>2; +2>3; +3>10"}});
  EXPECT_EQ(Read("1,2.0\n2,3.0\n3,4\n").events, "+1>2.0; +2>3.0; +3>4");
  ExpectRead({{file, "+1>2.0; +2>3.0; +3>1.000000e+01"}}, {.format = Format::kEdges});
}

TEST(Files, ColumnsCanBeNamedOrNumbered) {
  ExpectRead({{"Title\nIdol,x,Fan,When\n2,y,1,5\n", "+1>2 @5000"}},
             {.source_field = "fan", .target_field = "idol", .time_field = "when"});
  ExpectRead({{"9 2 1 x y\n", "+1>2 #9"}},
             {.source_field = "3", .target_field = "2", .key_field = "1"});
  ExpectRead({{"op,source,target\nadd,1,2\nremove,1,2\nremove_node,1,\n", "+1>2; -1>2; x 1>"},
              {"1,2,follow\n1,2,unfollow\n", "+1>2; -1>2"}});
  ExpectRefused({{"source,target\n1,2\n", R"("fan" is none of the columns "source", "target")"},
                 {"1,2\n", "needs a header"}},
                {.source_field = "fan"});
}

TEST(Files, Times) {
  for (const char* time :
       {"1700000000", "1700000000.0", "1700000000000", "1700000000000000", "1700000000000000000",
        "1.7E+09", "2023-11-14T22:13:20Z", "2023-11-14 22:13:20", "2023-11-14T17:13:20.000-05:00",
        "2023-11-14 23:13:20+01", "2023-11-14 22:13:20 UTC", "2023/11/14 22:13:20",
        "20231114T221320Z"}) {
    ExpectRead(
        {{"a,b,"s + time, "+a>b @1700000000000"}, {"a,b,1,"s + time, "+a>b @1700000000000"}});
  }
  ExpectRead({{"a b 1289241911.72836\n", "+a>b @1289241911728"},
              {"% asym positive\n1 2  1 1082008561\n", "+1>2 @1082008561000"},
              {"source,target,time\na,b,3\nc,d,\n", "+a>b @3000; +c>d"},
              {"source,target,time_ms\na,b,3\n", "+a>b @3"},
              {"from,to,date\na,b,11/14/2023 10:13:20 PM\n", "+a>b @1700000000000"},
              {"from,to,date\na,b,45244\n", "+a>b @1699920000000"},
              {"from,to,date\na,b,20231114\n", "+a>b @1699920000000"},
              {"from;to;date\na;b;02.01.1970\n", "+a>b @86400000"}});
  const std::string ambiguous = "from,to,date\na,b,02/01/1970\n";
  ExpectRefused({{ambiguous, "day first or month first; pass --time-format"}});
  ExpectRead({{ambiguous, "+a>b @86400000"}}, {.time_format = "%d/%m/%Y"});
  ExpectRead({{ambiguous, "+a>b"}}, {.time_field = "none"});
  for (const char* bad :
       {"2023-02-30", "1e400", "nan", "infinite-future", "12:30", "2023-11-14x"}) {
    EXPECT_EQ(ParseTime(bad), std::nullopt) << bad;
  }
}

TEST(Files, BipartiteDynamicAndSymmetricNetworks) {
  ExpectRead({{"% bip unweighted\n1 1\n", "+left:1>right:1"},
              {"%%MatrixMarket matrix coordinate pattern general\n2 3 1\n1 1\n", "+left:1>right:1"},
              {"% asym positive\n1 2 +1 5\n1 2 -1 6\n", "+1>2 @5000; -1>2 @6000"},
              {"% asym signed\n1 2 +1 5\n1 3 -1 6\n", "+1>2 @5000; +1>3 @6000"}});
  ExpectRead({{"% sym unweighted\n1 2\n", "+1>2; +2>1"},
              {"*Vertices 3\n*Edges\n1 2\n*Arcs\n2 3\n", "+1>2; +2>1; +2>3"}},
             {.edges = EdgeMode::kMutual});
}

std::string Gzip(std::string text) {
  z_stream stream{};
  deflateInit2(&stream, 1, Z_DEFLATED, 16 + MAX_WBITS, 8, Z_DEFAULT_STRATEGY);
  std::string out(deflateBound(&stream, text.size()), '\0');
  stream.next_in = reinterpret_cast<Bytef*>(text.data());
  stream.avail_in = text.size();
  stream.next_out = reinterpret_cast<Bytef*>(out.data());
  stream.avail_out = out.size();
  deflate(&stream, Z_FINISH);
  out.resize(stream.total_out);
  deflateEnd(&stream);
  return out;
}

std::string Zstd(std::string_view text) {
  std::string out(ZSTD_compressBound(text.size()), '\0');
  out.resize(ZSTD_compress(out.data(), out.size(), text.data(), text.size(), 1));
  return out;
}

std::string Utf16(std::u16string_view text, bool big_endian) {
  std::string out;
  for (const char16_t unit : text) {
    out += static_cast<char>(big_endian ? unit >> 8 : unit);
    out += static_cast<char>(big_endian ? unit : unit >> 8);
  }
  return out;
}

TEST(Files, Encodings) {
  ExpectRead({{Utf16(u"\uFEFFsource\ttarget\r\nJosé\t😀\r\n", false), "+José>😀"},
              {Utf16(u"\uFEFFJosé,😀", true), "+José>😀"},
              {Gzip(Utf16(u"José 😀", false)), "+José>😀"},
              {"Jos\xE9,\x80\x9F\n", "+José>€Ÿ"}});
  ExpectRead({{"\xDF,b\n", "+Я>b"}}, {.encoding = "windows-1251"});
  EXPECT_THAT(Read("Jos\xE9,b\n").notes, HasSubstr("read as Windows-1252"));
  ExpectRefused({{"José,b\nJos\xE9,c\n", "line 2: the source id"},
                 {"José\xE9,b\n", "line 1: the source id"},
                 {Utf16(u"\uFEFFa b\n", false) + "x", "is not UTF-16LE"}});
  ExpectRefused({{"a b\n", "unknown --encoding"}}, {.encoding = "klingon"});
}

TEST(Files, CompressedAndLongerThanAnyBuffer) {
  std::string text;
  EventBatch batch;
  for (int i = 0; i < 25'000; ++i) {
    text += fmt::format("é{} {}\r\n", i, i + 1);
    batch.Add({.source = fmt::format("é{}", i), .target = std::to_string(i + 1)});
  }
  std::string protobuf;
  EncodeEvents(batch.events(), protobuf);
  const std::string expected = fmt::format("{}", fmt::join(Show(batch.events()), "; "));
  for (const std::string& file : {text, Gzip(text), Zstd(text), protobuf,
                                  Gzip(text.substr(0, 1001)) + Gzip(text.substr(1001)),
                                  Zstd(text.substr(0, 1001)) + Zstd(text.substr(1001))}) {
    const Result result = Read(file);
    EXPECT_TRUE(result.events == expected && result.error.empty()) << result.error;
  }
  EXPECT_THAT(Read(Gzip(text).substr(0, 9000)).error, HasSubstr("cut short"));
  EXPECT_THAT(Read(Zstd(text).substr(0, 9000)).error, HasSubstr("cut short"));
  EXPECT_THAT(Read(protobuf.substr(0, 9001)).error, HasSubstr("not a whole"));
}

TEST(Files, BadLinesAreNumberedAndFailUnlessSkipped) {
  const std::string file = "# edges\n1 2\noops\n2 3\n\"4 5\n3 4\nthis is no edge\n" +
                           std::string(3 * kMaxLineBytes, 'x') + "\n5 6\n";
  const Result strict = Read(file);
  EXPECT_EQ(strict.events, "+1>2; +2>3; +3>4; +5>6");
  EXPECT_THAT(strict.notes,
              AllOf(HasSubstr("line 3: expected two ids"), HasSubstr("line 5: a quote"),
                    HasSubstr("line 7: \"no\""), HasSubstr("line 8: the line is longer")));
  EXPECT_THAT(strict.error, AllOf(HasSubstr("4 bad lines"), HasSubstr("--skip-bad-lines")));
  ExpectRead({{file, strict.events}}, {.skip_bad_lines = true});

  ExpectRefused({{"oops\n1 2\n2 3\n", "line 1"},
                 {"a b soon\n", "line 1"},
                 {"a b 1700000000\nc d soon\n", "line 2: the time \"soon\""},
                 {"source,target\na,b\nLee, Ann,Bob\n,c\n", "2 bad lines"},
                 {"{\"u\":1,\"v\":2}\nnot json\n", "line 2: not valid JSON"},
                 {"[\n{\"u\":1,\n\"v\":2},\n{\"u\":1}]", "line 4: no source"},
                 {"a,b,1\nc,d,2\ne,f,3\ng,h,4\nLee, Ann,Bob,5\n", "line 5: the row has too many"},
                 {"*Vertices 2\n*Edges\n1 3\n", "line 3"}});
}

TEST(Files, AmbiguityNamesTheFlagThatSettlesIt) {
  ExpectRefused({{"a,b;c\nd,e;f\n", "--delimiter"},
                 {"user_id,user_name,item_id,item_name\n1,a,2,b\n", "--source-field"},
                 {"target,weight,date\na,1,2024-01-31\n", "--source-field"},
                 {"Ann Lee Bob\nAnn Lee Cy Dee\n", "quote an id"},
                 {"PK\3\4....", "save it as CSV"},
                 {"Obj\1....", "Avro"},
                 {"%%MatrixMarket matrix array real general\n1 1\n0\n", "coordinate"}});
  ExpectRead({{"a,b;c\n", "+a,b>c"}}, {.delimiter = ';'});
  EXPECT_THAT(
      Read("Title\nTo;From;Weight;Timestamp\n1;2;3;4\n").notes,
      HasSubstr(R"(separated by semicolons, header on line 2 under a title; source "From", )"
                R"(target "To", time "Timestamp")"));
}

TEST(Files, AStrayQuoteSwallowsNoRows) {
  for (const char* closing : {"I am 6\" tall", "I am 6\"", "none"}) {
    ExpectRead({{"source\ttarget\tbio\n1\t2\t\"Carpe diem\n3\t4\thi\n5\t6\t"s + closing + "\n",
                 "+1>2; +3>4; +5>6"}});
  }
  ExpectRead({{"source\ttarget\tbio\tx\n1\t2\t\"two\nlines\"\ty\n3\t4\thi\ty\n", "+1>2; +3>4"}});
  const Result commas = Read("source,target,bio\n1,2,\"Carpe\n3,4,hi\n5,6,6\" tall\n");
  EXPECT_EQ(commas.events, "+3>4; +5>6");
  EXPECT_THAT(commas.notes, HasSubstr("line 2: a quote"));
}

TEST(Files, IdColumnsBeatBareNames) {
  ExpectRead({{"source_id,target_id,source\n1,2,ios\n", "+1>2"},
              {"id,user_id,target_id,source\n9,1,2,ios\n", "+1>2"},
              {"follower_id,followee_id,source,target\n1,2,ios,feed\n", "+1>2"},
              {"user_id,friend_id,from,to\n1,2,May,June\n", "+1>2"},
              {"user_id,follower_id,following\n2,1,true\n", "+1>2"},
              {"source,target,user_id\n1,2,9\n", "+1>2"}});
}

TEST(Files, TitlesAndHeadersAreToldFromEdges) {
  ExpectRead({{"the cat\ncat sat\nfrom to\nto be\n", "+the>cat; +cat>sat; +from>to; +to>be"},
              {"big_head,left_shark\nann,bob\n", "+big_head>left_shark; +ann>bob"},
              {"parent_firm,child_firm\nann,bob\n", "+ann>bob"},
              {"Follows, March 2024\nsource,target\nann,bob\n", "+ann>bob"},
              {"My edges\nsource target\n1 2\n", "+1>2"},
              {"Friends 2024\n1 2\n2 3\n", "+1>2; +2>3"},
              {"root 1\n1 2\n2 3\n", "+root>1; +1>2; +2>3"},
              {"fan,idol,stars\n1,2,5\n1,3,4\n", "+1>2; +1>3"}});
  const std::string unclear = "ann,bob\ncy,dee\nsource,target\ngus,hal\n";
  ExpectRefused({{unclear, "--header no"},
                 {"follow_id,fan,idol\n1,10,20\n2,11,21\n", "--source-field"},
                 {"kind,fan,idol\nx,10,20\nx,11,21\n", "--source-field"}});
  ExpectRead({{unclear, "+gus>hal"}}, {.header = true});
  ExpectRead({{unclear, "+ann>bob; +cy>dee; +gus>hal"}}, {.header = false});
  EXPECT_THAT(Read("fan idol\nann bob\n").notes, HasSubstr("--header yes"));
}

TEST(Files, NullsAndDashesAreNoIds) {
  ExpectRefused({{"ann,bob\ncy,\\N\n", "line 2: expected two ids"},
                 {"u,v\n1,2\n3,NULL\nNaN,4\n5,NA\n", "3 bad lines"},
                 {"source,target,weight\n-,bob,5\n", "line 2"}});
  ExpectRead({{"source,target\nEU,NA\nNA,SA\n", "+EU>NA; +NA>SA"},
              {"1,2\n3,\"NA\"\n+,4,NA\n", "+1>2; +3>NA; +4>NA"},
              {"source,target,weight\n\"-\",bob,5\n-,ann,bob,5\n", "+->bob; -ann>bob"}});
  ExpectRead({{"1,2\n3,NULL\n", "+1>2; +3>NULL"}}, {.format = Format::kEdges});
}

TEST(Files, AnActionThatEndsALinkNeverAddsOne) {
  for (const char* word :
       {"unfollowed", "removed", "follow.deleted", "USER_UNFOLLOWED", "removeFollow"}) {
    ExpectRead({{"source,target,action\na,b,like\na,b,"s + word, "+a>b; -a>b"},
                {R"({"u":1,"v":2,"event":")"s + word + "\"}", "-1>2"}});
  }
  const std::string mute = "source,target,action\na,b,mute\n";
  ExpectRefused({{mute, "--op-field none"}, {R"({"u":1,"v":2,"event":"post.deleted"})", "op"}});
  ExpectRead({{mute, "+a>b"}}, {.op_field = "none"});
}

TEST(Files, JsonAsToolsPrintIt) {
  const std::string edge = R"({"source":"a","target":"b"})";
  ExpectRead({{"null\t" + edge, "+a>b"},
              {"CreateTime:5\tPartition:0\tnull\t" + edge, "+a>b"},
              {"9\t{\"op\":\"c\",\"after\":{\"u\":1,\"v\":2}}\n9\tNULL\n", "+1>2 #9; - #9 old"},
              {"9\t{\"op\":\"c\",\"after\":{\"u\":1,\"v\":2}}\n9\tnull\n", "+1>2 #9; - #9 old"},
              {"a\tb\t{\"weight\":1}\n", "+a>b"},
              {"```json\n// edges\n# more\n" + edge + "\n```\n", "+a>b"}});
  ExpectRefused({{"[1,2]\n[2,3]\n", "not objects"},
                 {"[[1,2],[2,3]]\n", "not objects"},
                 {"(1, 2)\n(2, 3)\n", "brackets"}});
}

TEST(Files, BannersAndSizeLines) {
  const std::string banner = "%%MatrixMarket matrix coordinate pattern general\n";
  ExpectRead({{"\n" + banner + "5 5 1\n2 1\n", "+2>1"}, {"% sym unweighted\n1,2\n", "+1>2"}});
  ExpectRefused({{banner + "5 5 4\n2 1\n", "1 of the 4 entries"}});
  ExpectRead({{banner + "5 5 4\n2 1\n", "+2>1"}}, {.skip_bad_lines = true});
}

TEST(Files, ASeedFileNeedNotBeInTheFormatOfTheMessages) {
  for (const Format format : {Format::kDebezium, Format::kProtobuf, Format::kEdges}) {
    ExpectRead({{"source,target\n1,2\n", "+1>2"}, {R"({"u":1,"v":2})", "+1>2"}},
               {.format = format, .any_format = true});
  }
}

TEST(Files, ALivePipeHoldsBackWhatMayBeAHeader) {
  int ends[2];
  ASSERT_EQ(pipe(ends), 0);
  Write(ends[1], "fan,idol\n");
  Strings events;
  const auto sink = [&](EventBatch& batch) {
    events = Show(batch.events());
    close(ends[1]);
    return absl::OkStatus();
  };
  const auto note = [&](std::string_view line) {
    if (line.find("waiting") != line.npos) Write(ends[1], "1,2\n");
  };
  EXPECT_TRUE(ReadEvents(PathOf(ends[0]), {.live = true}, sink, {.note = note}).ok());
  EXPECT_EQ(events, Strings{"+1>2"});
  close(ends[0]);
}

TEST(Files, APipeDeliversEachLineAsItArrives) {
  int ends[2];
  ASSERT_EQ(pipe(ends), 0);
  Write(ends[1], "source,target\na,b\nc,");
  std::vector<Strings> batches;
  // Each write waits for the batch before it, so a reader that held anything back would hang.
  const auto sink = [&](EventBatch& batch) {
    batches.push_back(Show(batch.events()));
    if (batches.size() == 1) Write(ends[1], "d\r");
    if (batches.size() == 2) close(ends[1]);
    return absl::OkStatus();
  };
  EXPECT_TRUE(ReadEvents(PathOf(ends[0]), {.live = true}, sink).ok());
  EXPECT_EQ(batches, (std::vector<Strings>{{"+a>b"}, {"+c>d"}}));
  close(ends[0]);
}

TEST(LineReader, DoesNotCareWhereChunksEnd) {
  for (const bool json : {false, true}) {
    const std::string text = json ? "[{\"a\":\"\\\"}\",\n\"b\":{}},\n{}]" : "a\r\n\r\nb\rc\n\nd";
    for (size_t size = 1; size <= text.size(); ++size) {
      LineReader reader(json);
      std::string seen;
      for (size_t at = 0; at < text.size() + size; at += size) {
        reader.Append(std::string_view(text).substr(std::min(at, text.size()), size));
        for (Line line; reader.Next(line);) seen += fmt::format("{}{}", line.number, line.text);
      }
      EXPECT_EQ(seen, json ? "1{\"a\":\"\\\"}\",\n\"b\":{}}3{}" : "1a23b4c56d") << size;
    }
  }
}

}  // namespace
}  // namespace linkcast
