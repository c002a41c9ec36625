#include "decode/input_options.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

namespace linkcast {
namespace {

TEST(Settings, KeepTheirStoredForm) {
  const InputOptions options{.format = Format::kDebezium,
                             .edges = EdgeMode::kMutual,
                             .source_field = "a=b\n",
                             .key_field = "pk"};
  const std::string stored = "edges=mutual\nformat=debezium\nsource-field=a=b\\n\nkey-field=pk\n";
  EXPECT_EQ(SerializeSettings(options), stored);
  EXPECT_TRUE(*ParseSettings(stored) == options);
  EXPECT_FALSE(ParseSettings("edges=sideways\n").ok());
  EXPECT_FALSE(ParseSettings("colour=red\n").ok());
}

TEST(Settings, CarryOverButNeverChangeMeaning) {
  const InputOptions stored{.format = Format::kJson, .source_field = "a"};
  EXPECT_TRUE(*ResumeSettings(stored, {}, true) == stored);
  EXPECT_THAT(ResumeSettings(stored, {.edges = EdgeMode::kEither}, false).status().ToString(),
              HasSubstr("pass --edges undirected"));
  EXPECT_THAT(ResumeSettings(stored, {.source_field = "b"}, false).status().ToString(),
              HasSubstr("pass --source-field a"));
  EXPECT_EQ(ResumeSettings(stored, {.key_field = "pk"}, false)->key_field, "pk");
  EXPECT_THAT(ResumeSettings(stored, {.key_field = "pk"}, true).status().ToString(),
              HasSubstr("leave it out"));
  EXPECT_EQ(ResumeSettings(stored, {.reset = {"format"}}, true)->format, Format::kAuto);
}

}  // namespace
}  // namespace linkcast
