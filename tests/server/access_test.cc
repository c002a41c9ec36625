#include "server/access.h"

#include <gtest/gtest.h>

#include "server/address.h"
#include "server/origins.h"
#include "server/tokens.h"

namespace linkcast {
namespace {

using absl::StatusCode;

TEST(Address, ParsesBothFamilies) {
  EXPECT_EQ(Address::Parse("127.0.0.1:0")->ToString(), "127.0.0.1:0");
  EXPECT_EQ(Address::Parse("[0:0::1]:65535")->ToString(), "[::1]:65535");
  EXPECT_EQ(Address::Parse("localhost:80")->ToString(), "127.0.0.1:80");
}

TEST(Address, RefusesOtherForms) {
  for (const char* text : {"", "8080", ":8080", "127.0.0.1", "127.0.0.1:", "127.0.0.1:65536",
                           "127.0.0.1:-1", "127.0.0.1:80x", "::1:80", "[::1]", "[]:80"}) {
    EXPECT_FALSE(Address::Parse(text).ok()) << text;
  }
}

TEST(Access, LoopbackNeedsNoProtection) {
  for (const char* host : {"127.0.0.1", "127.8.9.10", "::1", "::ffff:127.0.0.1"}) {
    EXPECT_TRUE(Access().CheckExposure("--listen", {host, 1}).ok()) << host;
  }
}

TEST(Access, OtherAddressesNeedEncryptionAndAuthenticationOrConsent) {
  for (const char* host : {"0.0.0.0", "::", "192.0.2.127", "::ffff:192.0.2.1"}) {
    const auto allows = [&](const Access& access) {
      return access.CheckExposure("--listen", {host, 1}).ok();
    };
    EXPECT_FALSE(allows({}));
    EXPECT_FALSE(allows({.cert_file = "c"}));
    EXPECT_FALSE(allows({.read_token_file = "r", .write_token_file = "w"}));
    EXPECT_FALSE(allows({.write_token_file = "w", .cert_file = "c"}));
    EXPECT_TRUE(allows({.read_token_file = "r", .cert_file = "c"}));
    EXPECT_TRUE(allows({.cert_file = "c", .client_ca_file = "ca"}));
    EXPECT_TRUE(allows({.allow_insecure = true}));
  }
}

TEST(Access, OnlyTheWholeTokenCounts) {
  const Tokens tokens{.read = {"old", "secret"}};
  for (const char* header : {"Bearer secret", "bearer  old "}) {
    EXPECT_TRUE(tokens.Check(Permission::kRead, header).ok()) << header;
  }
  for (const char* header :
       {"", "Bearer", "Bearer ", "secret", "Basic secret", "Bearer secre", "Bearer secrets"}) {
    EXPECT_EQ(tokens.Check(Permission::kRead, header).code(), StatusCode::kUnauthenticated)
        << header;
  }
}

TEST(Access, ReadTokenAloneClosesWritingAndWriteTokenAloneLeavesReadingOpen) {
  EXPECT_EQ(Tokens{.read = {"r"}}.Check(Permission::kWrite, "Bearer r").code(),
            StatusCode::kPermissionDenied);
  const Tokens writers{.write = {"w"}};
  EXPECT_TRUE(writers.Check(Permission::kRead, "").ok());
  EXPECT_EQ(writers.Check(Permission::kWrite, "").code(), StatusCode::kUnauthenticated);
}

TEST(Access, TokenFileHasOneALine) {
  EXPECT_EQ(*ParseTokens(" one \n\ntwo"), (std::vector<std::string>{"one", "two"}));
  EXPECT_FALSE(ParseTokens("\n \n").ok());
  const absl::Status spaced = ParseTokens("fine\nBearer hunter2").status();
  EXPECT_TRUE(Message(spaced).starts_with("line 2"));
  EXPECT_EQ(Message(spaced).find("hunter2"), std::string_view::npos);
}

TEST(Origins, AreKeptAsABrowserWritesThem) {
  EXPECT_EQ(*ParseOrigin("HTTPS://App.Example:443/"), "https://app.example");
  EXPECT_EQ(*ParseOrigin("http://[::1]:3000"), "http://[::1]:3000");
  for (const char* text :
       {"", "null", "app.example", "://a", "https://", "https://a/b", "https://*.a"}) {
    EXPECT_FALSE(ParseOrigin(text).ok()) << text;
  }
}

TEST(Origins, ANameThatCouldBeReboundNeedsConsentOrProof) {
  const Address loopback{"127.0.0.1", 80};
  const Provenance get{.host = "name.example"};
  const Provenance post{.origin = "http://name.example", .host = "name.example"};
  for (const Provenance& request : {get, post}) {
    EXPECT_FALSE(CheckProvenance({}, loopback, request).ok());
    EXPECT_TRUE(CheckProvenance({.origins = {"http://name.example"}}, loopback, request).ok());
    EXPECT_TRUE(CheckProvenance({.read_token_file = "r"}, loopback, request).ok());
    EXPECT_TRUE(CheckProvenance({.cert_file = "c"}, loopback, request).ok());
  }
  EXPECT_TRUE(CheckProvenance({}, {"0.0.0.0", 80}, get).ok());
  EXPECT_FALSE(CheckProvenance({}, {"0.0.0.0", 80}, post).ok());
  for (const char* host : {"", "127.0.0.1:80", "[::1]:80", "LocalHost", "a.localhost:80"}) {
    EXPECT_TRUE(CheckProvenance({}, loopback, {.host = host}).ok()) << host;
  }
}

}  // namespace
}  // namespace linkcast
