#include "decode/avro_schema.h"

#include <absl/container/flat_hash_map.h>
#include <absl/strings/numbers.h>

#include <algorithm>
#include <optional>
#include <string_view>
#include <utility>

#include "base/text.h"
#include "decode/json_parser.h"
#include "event/input_limits.h"

namespace linkcast {
namespace {

// In the order of AvroType::Kind. They are the first types of every schema.
constexpr std::string_view kAvroPrimitives[] = {"null",  "boolean", "int",   "long",
                                                "float", "double",  "bytes", "string"};

struct NamedMeaning {
  std::string_view name;
  AvroType::Kind kind;
  AvroType::Meaning meaning;
};
// As "logicalType" or "connect.name". On another kind of type, a name means nothing.
constexpr NamedMeaning kAvroMeanings[] = {
    {"decimal", AvroType::kBytes, AvroType::kDecimal},
    {"decimal", AvroType::kFixed, AvroType::kDecimal},
    {"uuid", AvroType::kFixed, AvroType::kUuid},
    {"date", AvroType::kInt, AvroType::kDays},
    {"timestamp-millis", AvroType::kLong, AvroType::kMillis},
    {"timestamp-micros", AvroType::kLong, AvroType::kMicros},
    {"timestamp-nanos", AvroType::kLong, AvroType::kNanos},
    {"local-timestamp-millis", AvroType::kLong, AvroType::kMillis},
    {"local-timestamp-micros", AvroType::kLong, AvroType::kMicros},
    {"local-timestamp-nanos", AvroType::kLong, AvroType::kNanos},
    {"org.apache.kafka.connect.data.Decimal", AvroType::kBytes, AvroType::kDecimal},
    {"org.apache.kafka.connect.data.Date", AvroType::kInt, AvroType::kDays},
    {"org.apache.kafka.connect.data.Timestamp", AvroType::kLong, AvroType::kMillis},
    {"io.debezium.time.Date", AvroType::kInt, AvroType::kDays},
    {"io.debezium.time.Timestamp", AvroType::kLong, AvroType::kMillis},
    {"io.debezium.time.MicroTimestamp", AvroType::kLong, AvroType::kMicros},
    {"io.debezium.time.NanoTimestamp", AvroType::kLong, AvroType::kNanos},
};

template <typename Integer>
std::optional<Integer> IntegerOf(const RecordNode& json) {
  Integer value = 0;
  const bool parsed = absl::SimpleAtoi({json.text.data(), json.text.size()}, &value);
  return parsed ? std::optional(value) : std::nullopt;
}

void ReadMeaning(const RecordNode& json, AvroType& type) {
  for (const NamedMeaning& each : kAvroMeanings) {
    const bool named =
        each.name == json["logicalType"].text || each.name == json["connect.name"].text;
    if (named && each.kind == type.kind) type.meaning = each.meaning;
  }
  const RecordNode& scale = json["scale"];
  type.scale =
      IntegerOf<int32_t>(scale.is_null() ? json["connect.parameters"]["scale"] : scale).value_or(0);
}

std::vector<const RecordNode*> ItemsOf(const RecordNode& array) {
  std::vector<const RecordNode*> items;
  array.ForEach([&](const RecordNode& item) { items.push_back(&item); });
  return items;
}

std::string FullName(std::string_view name, std::string_view space) {
  if (name.starts_with('.')) return std::string(name.substr(1));
  const bool is_full = space.empty() || name.find('.') != name.npos;
  return is_full ? std::string(name) : fmt::format("{}.{}", space, name);
}

// The JSON parser has bounded the depth. `space` is the namespace around a declaration.
class AvroSchemaBuilder {
 public:
  explicit AvroSchemaBuilder(std::vector<AvroType>& types) : types_(types) {
    for (const std::string_view name : kAvroPrimitives) {
      places_[std::string(name)] = Append({.kind = static_cast<AvroType::Kind>(types_.size())});
    }
  }

  absl::StatusOr<uint32_t> Add(const RecordNode& json, std::string_view space) {
    if (json.type == RecordNode::kString) return Find(json.text, space);
    if (json.type == RecordNode::kArray) return AddUnion(json, space);
    if (!json.is_object()) return InvalidArgument("a type is missing");

    const std::string_view kind = json["type"].text;
    if (kind == "record" || kind == "error") return AddNamed(AvroType::kRecord, json, space);
    if (kind == "enum") return AddNamed(AvroType::kEnum, json, space);
    if (kind == "fixed") return AddNamed(AvroType::kFixed, json, space);
    if (kind == "array" || kind == "map") {
      ASSIGN_OR_RETURN(const uint32_t item, Add(json[kind == "map" ? "values" : "items"], space));
      return Append({.kind = kind == "map" ? AvroType::kMap : AvroType::kArray, .parts = {item}});
    }
    ASSIGN_OR_RETURN(const uint32_t inner, Add(json["type"], space));
    if (inner >= std::size(kAvroPrimitives)) return inner;
    AvroType annotated = types_[inner];
    ReadMeaning(json, annotated);
    return annotated.meaning == AvroType::kPlain ? inner : Append(std::move(annotated));
  }

 private:
  uint32_t Append(AvroType type) {
    types_.push_back(std::move(type));
    return types_.size() - 1;
  }

  absl::StatusOr<uint32_t> Find(std::string_view name, std::string_view space) const {
    auto found = places_.find(FullName(name, space));
    if (found == places_.end()) found = places_.find(std::string(name));
    if (found == places_.end()) return InvalidArgument("the type {} is not defined", Quoted(name));
    return found->second;
  }

  absl::StatusOr<uint32_t> AddUnion(const RecordNode& json, std::string_view space) {
    AvroType type{.kind = AvroType::kUnion};
    for (const RecordNode* item : ItemsOf(json)) {
      ASSIGN_OR_RETURN(const uint32_t branch, Add(*item, space));
      if (types_[branch].kind == AvroType::kUnion) return InvalidArgument("a union holds a union");
      type.parts.push_back(branch);
    }
    return Append(std::move(type));
  }

  absl::StatusOr<uint32_t> AddNamed(AvroType::Kind kind, const RecordNode& json,
                                    std::string_view space) {
    if (json["name"].text.empty()) return InvalidArgument("a record, enum or fixed has no name");
    if (json["namespace"].is_scalar()) space = json["namespace"].text;
    const std::string name = FullName(json["name"].text, space);
    if (name.size() > kMaxIdBytes) return InvalidArgument("a name is over {} bytes", kMaxIdBytes);
    // Its fields may refer to it.
    const uint32_t place = places_[name] = Append({.kind = kind});

    AvroType type{.kind = kind};
    if (kind == AvroType::kRecord) {
      RETURN_IF_ERROR(ReadFields(json["fields"], name, type));
    } else if (kind == AvroType::kEnum) {
      json["symbols"].ForEach([&](const RecordNode& item) { type.names.emplace_back(item.text); });
    } else if (const std::optional<uint32_t> size = IntegerOf<uint32_t>(json["size"])) {
      type.size = *size;
      ReadMeaning(json, type);
    } else {
      return InvalidArgument("the fixed {} has no size", Quoted(name));
    }
    types_[place] = std::move(type);
    return place;
  }

  absl::Status ReadFields(const RecordNode& fields, std::string_view name, AvroType& record) {
    if (fields.type != RecordNode::kArray) {
      return InvalidArgument("the record {} has no list of fields", Quoted(name));
    }
    const size_t dot = name.rfind('.');
    const std::string_view space = name.substr(0, dot == name.npos ? 0 : dot);
    for (const RecordNode* field : ItemsOf(fields)) {
      if (record.names.emplace_back((*field)["name"].text).empty()) {
        return InvalidArgument("a field of {} has no name", Quoted(name));
      }
      ASSIGN_OR_RETURN(record.parts.emplace_back(), Add((*field)["type"], space));
    }
    return absl::OkStatus();
  }

  std::vector<AvroType>& types_;
  absl::flat_hash_map<std::string, uint32_t> places_;
};

}  // namespace

absl::StatusOr<AvroSchema> AvroSchema::Parse(std::span<const std::string> texts) {
  AvroSchema schema;
  AvroSchemaBuilder builder(schema.types);
  JsonParser json;
  size_t bytes = 0;
  for (const std::string& text : texts) {
    bytes += text.size();
    if (bytes > kMaxAvroSchemaBytes) {
      return InvalidArgument("it is over {} bytes", kMaxAvroSchemaBytes);
    }
    RETURN_IF_ERROR(json.ParseInFull(text));
    ASSIGN_OR_RETURN(schema.root, builder.Add(json.root(), ""));
  }
  return schema;
}

}  // namespace linkcast
