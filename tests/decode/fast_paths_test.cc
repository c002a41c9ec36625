// Each fast path of the decoders against its plain reference.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include "base/random.h"
#include "decode/json_parser.h"
#include "decode/json_shapes.h"
#include "decode/times.h"

namespace linkcast {
namespace {

std::string Dump(const RecordNode& root) {
  std::string text;
  for (const RecordNode& node : std::span(&root, root.size)) {
    text += fmt::format("{} {} <{}> <{}>\n", int{node.type}, node.size, node.name, node.text);
  }
  return text;
}

std::string AnyScalar(Random& random) {
  constexpr std::string_view kBare[] = {"null", "true", "false", "0",   "-0",  "12",  "-7", "1.5",
                                        "1e9",  "007",  "1.",    "NaN", "nul", "1 2", "[]", ""};
  constexpr std::string_view kPieces[] = {"a",    "did:plc:", "0123456789", " ",       "é",  "\\\"",
                                          "\\\\", "\\n",      "\\/",        "\\u00e9", ":",  "}",
                                          "\x7F", "\xC3",     "\\x",        "\t",      "\"", "\\"};
  constexpr size_t kValidPieces = 13;
  constexpr size_t kValidBare = 9;
  const bool valid = random.Below(20) > 0;
  if (random.Below(3) == 0) {
    return std::string(kBare[random.Below(valid ? kValidBare : std::size(kBare))]);
  }
  std::string text = "\"";
  for (uint64_t count = random.Below(5); count > 0; --count) {
    text += kPieces[random.Below(valid ? kValidPieces : std::size(kPieces))];
  }
  return text + '"';
}

std::string AnyDocument(Random& random) {
  constexpr std::string_view kForms[] = {
      R"({"a":$,"b":$})", R"({"a":$,"c":$})", R"( { "a" : $ , "b\"" : [$, {}, $] } )",
      R"({"schema":{"fields":[{"x":"fixed"},null]},"payload":{"id":$,"after":{"to":$}}})"};
  std::string text;
  for (const char c : kForms[random.Below(std::size(kForms))]) {
    text += c == '$' ? AnyScalar(random) : std::string(1, c);
  }
  if (random.Below(20) == 0) text[random.Below(text.size())] = static_cast<char>(random.Next());
  if (random.Below(20) == 0) text.resize(random.Below(text.size()));
  return text;
}

TEST(JsonShapes, GiveTheTreeOfAFullParse) {
  Random random(1);
  JsonShapes shapes;
  JsonParser reference;
  int matches = 0;
  for (int i = 0; i < 30'000; ++i) {
    const std::string text = AnyDocument(random);
    const bool valid = reference.ParseInFull(text).ok();
    if (const RecordNode* matched = shapes.Match(text)) {
      ++matches;
      ASSERT_TRUE(valid) << text;
      ASSERT_EQ(Dump(*matched), Dump(reference.root())) << text;
    } else if (valid) {
      shapes.Learn(text, reference.root());
    }
  }
  EXPECT_GT(matches, 15'000);
}

TEST(Timestamps, AgreeWithAbseil) {
  Random random(2);
  int valid = 0;
  for (int i = 0; i < 20'000; ++i) {
    std::string text =
        fmt::format("{}-{:02}-{:02}T{:02}:{:02}:{:02}", 1900 + random.Below(300), random.Below(14),
                    random.Below(33), random.Below(25), random.Below(61), random.Below(62));
    if (random.Below(2) == 0) text += fmt::format(".{}", random.Next() >> random.Below(64));
    const std::optional<int64_t> expected = ParseTime(text, "%Y-%m-%dT%H:%M:%E*S");
    valid += expected ? 1 : 0;
    ASSERT_EQ(ParseTime(text), expected) << text;
    ASSERT_EQ(ParseTime(text + 'Z'), expected) << text;
  }
  EXPECT_GT(valid, 10'000);
}

}  // namespace
}  // namespace linkcast
