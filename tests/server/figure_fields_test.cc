#include <gtest/gtest.h>

#include <string>

#include "eval/figures.h"
#include "linkcast/v1/linkcast.pb.h"

namespace linkcast {
namespace {

// The API message is filled by name, so the compiler cannot tell that a field is missing.
TEST(FigureFieldsTest, EveryFigureHasItsTwoFieldsInTheApi) {
  for (const Figure& figure : kFigures) {
    for (const std::string& name : {std::string(figure.key), std::string(figure.key) + "_stderr"}) {
      const auto* field = v1::IndexResult::descriptor()->FindFieldByName(name);
      ASSERT_NE(field, nullptr) << name;
      EXPECT_EQ(field->type(), google::protobuf::FieldDescriptor::TYPE_DOUBLE) << name;
      EXPECT_TRUE(field->has_presence()) << name;
    }
  }
}

}  // namespace
}  // namespace linkcast
