// The HTTP itself is tested in tests/e2e/test_avro.py.
#include "registry/registry_client.h"

#include <gmock/gmock.h>

#include "registry/registry_api.h"

namespace linkcast {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;

class RegistryClientTest : public testing::Test {
 protected:
  RegistryClientTest() { options_->retry_interval = options_->unknown_id_grace = 0ms; }

  absl::Status Find(SchemaId id) { return client_.Find(id, 1min).status(); }
  void Serve(const std::string& path, RegistryReply reply) {
    const std::lock_guard lock(mutex_);
    replies_[path] = std::move(reply);
  }
  void Register(SchemaId id) {
    Serve(fmt::format("/schemas/ids/{}", id), {200, R"({"schema":"\"int\""})"});
  }

  const RegistryReply no_such_schema_{404, R"({"error_code":40403,"message":"Schema not found"})"};
  const std::shared_ptr<RegistryOptions> options_ = std::make_shared<RegistryOptions>();
  std::mutex mutex_;
  std::map<std::string, RegistryReply> replies_;
  const RegistryGet get_ = [this](const std::string& path) {
    const std::lock_guard lock(mutex_);
    return replies_.contains(path) ? replies_[path] : no_such_schema_;
  };
  RegistryClient client_{options_, [this](const auto&, const auto&) { return get_; }};
};

TEST_F(RegistryClientTest, AnIdIsWrongOnlyIfTheRegistryStillHasAnother) {
  EXPECT_TRUE(absl::IsUnavailable(Find(9)));
  EXPECT_THAT(Find(9).ToString(), HasSubstr("--skip-unknown-schemas"));
  Register(1);
  EXPECT_EQ(Find(1), absl::OkStatus());
  EXPECT_TRUE(absl::IsNotFound(Find(9)));

  Serve("/schemas/ids/1", no_such_schema_);
  EXPECT_TRUE(absl::IsUnavailable(Find(9)));
  EXPECT_EQ(Find(1), absl::OkStatus());  // From the cache.
  Register(9);
  EXPECT_EQ(Find(9), absl::OkStatus());
}

TEST_F(RegistryClientTest, ALaterMessageCanVouchForTheRegistry) {
  Register(1);
  client_.Mention(1);
  const auto deadline = std::chrono::steady_clock::now() + 1min;
  while (absl::IsUnavailable(Find(9)) && std::chrono::steady_clock::now() < deadline) {
    std::this_thread::sleep_for(1ms);
  }
  EXPECT_TRUE(absl::IsNotFound(Find(9)));
}

TEST_F(RegistryClientTest, TheOperatorCanVouchForIt) {
  options_->skip_unknown_schemas = true;
  EXPECT_TRUE(absl::IsNotFound(Find(9)));
}

TEST_F(RegistryClientTest, ANewSchemaHasTimeToArrive) {
  options_->skip_unknown_schemas = true;
  options_->unknown_id_grace = 1h;
  EXPECT_THAT(Find(9).ToString(), HasSubstr("UNAVAILABLE"));
}

TEST_F(RegistryClientTest, NoOtherReplyCondemnsAnId) {
  options_->skip_unknown_schemas = true;
  for (const RegistryReply& reply : std::initializer_list<RegistryReply>{
           {404, "<html>"},
           {404, R"({"error_code":404})"},
           {500, R"({"error_code":40403})"},
           {401, "secret"},
           {429, ""},
           {302, ""},
           {200, "<html>secret"},
           {200, R"({"schema":"\"R\"","references":[{"subject":"gone","version":1}]})"}}) {
    Serve("/schemas/ids/1", reply);
    EXPECT_TRUE(absl::IsUnavailable(Find(1))) << reply.body;
    EXPECT_THAT(Find(1).ToString(), testing::Not(HasSubstr("secret")));
  }
}

TEST_F(RegistryClientTest, ReferencesComeFirstAndOnce) {
  const std::string both = R"("references":[{"subject":"a/b","version":1},)"
                           R"({"subject":"old","version":2}])";
  Serve("/schemas/ids/1", {200, R"({"schema":"own",)" + both + "}"});
  Serve("/subjects/a%2Fb/versions/1", {200, R"({"schema":"middle",)" + both + "}"});
  Serve("/subjects/old/versions/2?deleted=true", {200, R"({"schema":"inner"})"});
  EXPECT_THAT(FetchSchema(get_, 1)->texts, ElementsAre("inner", "middle", "own"));
}

TEST(RegistryAddress, KeepsCredentialsOutOfTheUrlAndOfErrors) {
  const auto list = RegistryAddress::ParseList("https://k%40y:s/e,c@+t@one/api/, http://two:8081");
  ASSERT_EQ(list->size(), 2);
  EXPECT_EQ((*list)[0].url, "https://one/api");
  const RegistryCredentials first = (*list)[0].credentials.value_or(RegistryCredentials());
  EXPECT_EQ(first.user, "k@y");
  EXPECT_EQ(first.secret, "s/e,c@+t");
  EXPECT_EQ((*list)[1].url, "http://two:8081");
  for (const char* url : {"u:secret@host", "http://u:secret@", "http://host?key=secret"}) {
    EXPECT_THAT(RegistryAddress::ParseList(url).status().ToString(),
                testing::AllOf(HasSubstr("expected a URL"), testing::Not(HasSubstr("secret"))));
  }
  EXPECT_FALSE(RegistryCredentials::Parse("token\r\nHost: other").ok());
}

}  // namespace
}  // namespace linkcast
