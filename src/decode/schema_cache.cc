#include "decode/schema_cache.h"

namespace linkcast {
namespace {

// Past either, the cache starts anew.
constexpr size_t kMostParsedSchemas = 4096;
constexpr size_t kMostParsedBytes = size_t{16} << 20;

absl::StatusOr<AvroSchemaPtr> ParseRegistered(SchemaId id, const RegisteredSchema& registered) {
  if (!registered.is_avro) return AvroSchemaPtr();
  absl::StatusOr<AvroSchema> schema = AvroSchema::Parse(registered.texts);
  if (!schema.ok()) {
    return InvalidArgument("cannot read Avro schema {}: {}", id, Message(schema.status()));
  }
  return std::make_shared<const AvroSchema>(*std::move(schema));
}

}  // namespace

absl::StatusOr<AvroSchemaPtr> SchemaCache::Find(SchemaId id) {
  if (const auto known = parsed_.find(id); known != parsed_.end()) return known->second;
  ASSIGN_OR_RETURN(const auto registered, registry_->Find(id, patience_));
  if (parsed_.size() >= kMostParsedSchemas || text_bytes_ >= kMostParsedBytes) {
    parsed_.clear();
    text_bytes_ = 0;
  }
  for (const std::string& text : registered->texts) text_bytes_ += text.size();
  return parsed_[id] = ParseRegistered(id, *registered);
}

}  // namespace linkcast
