#include "publish/list_json.h"

#include <gmock/gmock.h>

#include "query/answer_json.h"

namespace linkcast {
namespace {

TEST(ListJson, TheHashIsOfAllButTheVersionWhateverTheIds) {
  RecommendedList list{.node = R"(a,"version":1,)", .version = 9, .links = {{.node = "bob"}}};
  const uint64_t hash = HashOfList(RecommendedAsJson(list));
  list.version = 10;
  EXPECT_EQ(HashOfList(RecommendedAsJson(list)), hash);
  list.links[0].score = 0.5;
  EXPECT_NE(HashOfList(RecommendedAsJson(list)), hash);
  EXPECT_NE(HashOfList(""), HashOfList("not a list"));
}

TEST(ListJson, FindsTheLinksOfBothKindsOfList) {
  const std::string top = ListAsJson({.node = "ann", .links = {{"bob"}, {R"({"node":"x)"}}}, false);
  EXPECT_THAT(LinksOfList(top), testing::ElementsAre("bob", "{\\"));
  const std::string recommended =
      RecommendedAsJson({.node = "ann", .links = {{.node = "zoë", .mutual = {"cy"}}}});
  EXPECT_THAT(LinksOfList(recommended), testing::ElementsAre("zoë"));
}

}  // namespace
}  // namespace linkcast
