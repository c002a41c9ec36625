// The two calls of Confluent's Schema Registry API that reading needs:
//   GET /schemas/ids/ID                   {"schema": "...", "schemaType": ..., "references": [...]}
//   GET /subjects/NAME/versions/NUMBER    the same, for each reference
#pragma once

#include "base/status.h"
#include "decode/schema_registry.h"
#include "registry/registry_http.h"

namespace linkcast {

// NOT_FOUND only if the registry itself says that it has no such id. Any other failure says nothing
// about the id. No message repeats the text of a reply, which could hold the credentials.
absl::StatusOr<RegisteredSchema> FetchSchema(const RegistryGet& get, SchemaId id);

}  // namespace linkcast
