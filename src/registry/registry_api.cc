#include "registry/registry_api.h"

#include <absl/strings/ascii.h>

#include <set>
#include <string>
#include <utility>
#include <vector>

#include "base/text.h"
#include "decode/avro_schema.h"
#include "decode/json_parser.h"

namespace linkcast {
namespace {

constexpr int kHttpOk = 200;
constexpr int kHttpUnauthorized = 401;
constexpr int kHttpForbidden = 403;
constexpr int kHttpNotFound = 404;
constexpr std::string_view kSchemaNotFoundCode = "40403";
constexpr size_t kMaxReferences = 256;

struct SchemaReply {
  bool is_avro = true;
  std::string text;
  std::vector<std::string> reference_paths;
};

std::string PercentEncoded(std::string_view text) {
  std::string encoded;
  for (const char c : text) {
    const bool plain = absl::ascii_isalnum(c) || c == '-' || c == '_' || c == '.';
    encoded += plain ? std::string(1, c) : fmt::format("%{:02X}", static_cast<uint8_t>(c));
  }
  return encoded;
}

absl::Status HttpFailure(int status) {
  const auto failure = [&](std::string_view more) {
    return Error(absl::StatusCode::kUnavailable, "it answers with HTTP {}{}", status, more);
  };
  if (status == kHttpUnauthorized || status == kHttpForbidden) {
    return failure(fmt::format(
        "; give credentials that may read schemas, in --schema-registry-auth-file or {}",
        kRegistryAuthVariable));
  }
  const bool wrong_place = status == kHttpNotFound || status / 100 == 3;
  return failure(wrong_place ? "; check the URL of --schema-registry" : "");
}

absl::StatusOr<SchemaReply> ReadSchemaReply(const RegistryReply& reply) {
  if (reply.status != kHttpOk) return HttpFailure(reply.status);
  JsonParser json;
  if (!json.ParseInFull(reply.body).ok() || json.root()["schema"].type != RecordNode::kString) {
    return absl::UnavailableError("its reply holds no schema; check the URL of --schema-registry");
  }
  const RecordNode& body = json.root();
  SchemaReply schema{.is_avro = body["schemaType"].is_null() || body["schemaType"].text == "AVRO",
                     .text = std::string(body["schema"].text)};
  body["references"].ForEach([&](const RecordNode& reference) {
    schema.reference_paths.push_back(fmt::format("/subjects/{}/versions/{}",
                                                 PercentEncoded(reference["subject"].text),
                                                 PercentEncoded(reference["version"].text)));
  });
  return schema;
}

// A proxy, or a wrong path, gives a 404 too.
bool SaysNoSuchSchema(const RegistryReply& reply) {
  JsonParser json;
  return reply.status == kHttpNotFound && json.ParseInFull(reply.body).ok() &&
         json.root()["error_code"].text == kSchemaNotFoundCode;
}

// Gathers the texts of a schema, depth first, and each of them once.
class ReferenceWalk {
 public:
  ReferenceWalk(const RegistryGet& get, std::vector<std::string>& texts)
      : get_(get), texts_(texts) {}

  absl::Status Add(SchemaReply schema) {
    bytes_ += schema.text.size();
    for (const std::string& path : schema.reference_paths) {
      if (!visited_.insert(path).second) continue;
      if (visited_.size() > kMaxReferences || bytes_ > kMaxAvroSchemaBytes) {
        return Error(absl::StatusCode::kUnavailable,
                     "a schema has over {} references, or over {} bytes with them", kMaxReferences,
                     kMaxAvroSchemaBytes);
      }
      ASSIGN_OR_RETURN(SchemaReply referred, Fetch(path));
      RETURN_IF_ERROR(Add(std::move(referred)));
    }
    texts_.push_back(std::move(schema.text));
    return absl::OkStatus();
  }

 private:
  absl::StatusOr<SchemaReply> Fetch(const std::string& path) {
    ASSIGN_OR_RETURN(RegistryReply reply, get_(path));
    if (reply.status == kHttpNotFound) {
      // Old messages outlive the soft deletion of their subjects.
      ASSIGN_OR_RETURN(reply, get_(path + "?deleted=true"));
    }
    if (reply.status != kHttpNotFound) return ReadSchemaReply(reply);
    return Error(absl::StatusCode::kUnavailable,
                 "it lacks {}, which another schema refers to; register that again", Quoted(path));
  }

  const RegistryGet& get_;
  std::vector<std::string>& texts_;
  std::set<std::string> visited_;
  size_t bytes_ = 0;
};

}  // namespace

absl::StatusOr<RegisteredSchema> FetchSchema(const RegistryGet& get, SchemaId id) {
  ASSIGN_OR_RETURN(const RegistryReply reply, get(fmt::format("/schemas/ids/{}", id)));
  if (SaysNoSuchSchema(reply)) return absl::NotFoundError("");
  ASSIGN_OR_RETURN(SchemaReply own, ReadSchemaReply(reply));
  RegisteredSchema schema{.is_avro = own.is_avro};
  if (schema.is_avro) RETURN_IF_ERROR(ReferenceWalk(get, schema.texts).Add(std::move(own)));
  return schema;
}

}  // namespace linkcast
