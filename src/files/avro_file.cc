#include "files/avro_file.h"

#include <chrono>
#include <string>

#include "decode/avro_parser.h"
#include "decode/framing.h"
#include "decode/schema_cache.h"
#include "event/input_limits.h"
#include "files/avro_codecs.h"

namespace linkcast {
namespace {

constexpr std::string_view kContainerMagic = "Obj\x01";
constexpr size_t kSyncMarkerBytes = 16;
constexpr size_t kTellingBytes = 7;
// Longer than the registry's client takes to give up.
constexpr std::chrono::minutes kFilePatience{10};

// The unread part of a file, with as much of it in memory as has been asked for.
class Window {
 public:
  explicit Window(const MoreBytes& more) : more_(more) {}

  std::string_view bytes() const { return std::string_view(buffer_).substr(start_); }
  void Skip(size_t count) { start_ += count; }

  // False if the file ends before bytes() has that size.
  absl::StatusOr<bool> Fill(size_t size) {
    while (bytes().size() < size) {
      ASSIGN_OR_RETURN(const std::string_view next, more_());
      if (next.empty()) return false;
      buffer_.erase(0, std::exchange(start_, 0)).append(next);
    }
    return true;
  }

  absl::Status Require(size_t size) {
    ASSIGN_OR_RETURN(const bool filled, Fill(size));
    return filled ? absl::OkStatus() : InvalidArgument("the Avro is cut short");
  }

  // The tree lasts until the next call.
  absl::Status TakeValue(const AvroSchema& schema, AvroParser& parser) {
    while (true) {
      std::string_view rest = bytes();
      const absl::Status taken = parser.Take(schema, rest);
      if (taken.ok()) {
        Skip(bytes().size() - rest.size());
        return absl::OkStatus();
      }
      if (!absl::IsOutOfRange(taken)) return DamagedAvro(taken);
      if (bytes().size() > kMaxMessageBytes) {
        return InvalidArgument("an Avro record or header is over {} bytes", kMaxMessageBytes);
      }
      RETURN_IF_ERROR(Require(bytes().size() + 1));
    }
  }

  // A long that is a count or a length, and at most `most`.
  absl::StatusOr<size_t> TakeSize(size_t most) {
    constexpr size_t kMaxLongBytes = 10;
    int64_t value = 0;
    std::string_view rest = bytes();
    for (; !TakeAvroLong(rest, value); rest = bytes()) {
      if (rest.size() >= kMaxLongBytes) return InvalidArgument("the Avro is damaged");
      RETURN_IF_ERROR(Require(rest.size() + 1));
    }
    Skip(bytes().size() - rest.size());
    if (static_cast<size_t>(value) <= most) return value;
    return InvalidArgument("the Avro is damaged, or has a block of over {} bytes", most);
  }

  static absl::Status DamagedAvro(const absl::Status& cause) {
    return InvalidArgument("an Avro record does not fit its schema: {}", Message(cause));
  }

 private:
  const MoreBytes& more_;
  std::string buffer_;
  size_t start_ = 0;
};

struct ContainerHeader {
  AvroSchema schema;
  AvroCodec codec = nullptr;
  std::string sync_marker;
};

absl::StatusOr<ContainerHeader> TakeContainerHeader(Window& file) {
  // The values are bytes, which are written as strings are.
  const std::string map_of_text[] = {R"({"type":"map","values":"string"})"};
  ASSIGN_OR_RETURN(const AvroSchema metadata_schema, AvroSchema::Parse(map_of_text));
  AvroParser metadata;
  file.Skip(kContainerMagic.size());
  RETURN_IF_ERROR(file.TakeValue(metadata_schema, metadata));

  const std::string text[] = {std::string(metadata.root()["avro.schema"].text)};
  absl::StatusOr<AvroSchema> schema = AvroSchema::Parse(text);
  if (!schema.ok()) {
    return InvalidArgument("cannot read its Avro schema: {}", Message(schema.status()));
  }
  ContainerHeader header{.schema = *std::move(schema)};
  ASSIGN_OR_RETURN(header.codec, FindAvroCodec(metadata.root()["avro.codec"].text));
  RETURN_IF_ERROR(file.Require(kSyncMarkerBytes));
  header.sync_marker = file.bytes().substr(0, kSyncMarkerBytes);
  file.Skip(kSyncMarkerBytes);
  return header;
}

// Sets `block` to the bytes of the next block's records, and returns their number.
absl::StatusOr<size_t> TakeBlock(Window& file, const ContainerHeader& header, std::string& block) {
  ASSIGN_OR_RETURN(const size_t count, file.TakeSize(kMaxAvroBlockBytes));
  ASSIGN_OR_RETURN(const size_t size, file.TakeSize(kMaxAvroBlockBytes));
  RETURN_IF_ERROR(file.Require(size + kSyncMarkerBytes));
  if (file.bytes().substr(size, kSyncMarkerBytes) != header.sync_marker) {
    return InvalidArgument("the Avro is damaged: a block does not end with the file's marker");
  }
  RETURN_IF_ERROR(header.codec(file.bytes().substr(0, size), block));
  file.Skip(size + kSyncMarkerBytes);
  if (count > block.size()) return InvalidArgument("an Avro block has more records than bytes");
  return count;
}

absl::Status ReadContainer(Window& file, const RecordSink& sink) {
  ContainerHeader header;
  AvroParser parser;
  std::string block;
  while (true) {
    ASSIGN_OR_RETURN(const bool has_more, file.Fill(kContainerMagic.size()));
    if (!has_more && file.bytes().empty()) return absl::OkStatus();
    // No block starts so, as its count would be negative. Thus `cat part-*.avro` can be read.
    if (file.bytes().starts_with(kContainerMagic)) {
      ASSIGN_OR_RETURN(header, TakeContainerHeader(file));
      continue;
    }
    ASSIGN_OR_RETURN(const size_t count, TakeBlock(file, header, block));
    std::string_view rest = block;
    for (size_t i = 0; i < count; ++i) {
      const absl::Status taken = parser.Take(header.schema, rest);
      RETURN_IF_ERROR(taken.ok() ? sink(parser.root()) : Window::DamagedAvro(taken));
    }
    if (!rest.empty()) return InvalidArgument("an Avro block has bytes after its last record");
  }
}

absl::StatusOr<AvroSchemaPtr> TakeFrame(Window& file, SchemaCache& schemas) {
  RETURN_IF_ERROR(file.Require(kConfluentFrameBytes + 1));
  const std::optional<SchemaId> id = SchemaIdOf(file.bytes());
  if (!id) {
    return InvalidArgument(
        "a message lacks the schema registry's frame; print only the values of an Avro topic");
  }
  file.Skip(kConfluentFrameBytes);
  ASSIGN_OR_RETURN(AvroSchemaPtr schema, schemas.Find(*id));
  if (schema == nullptr) return InvalidArgument("schema {} of the registry is not Avro", *id);
  return schema;
}

// Each message may have a line break after it. kcat prints a tombstone as an empty line, and
// Kafka's console consumer as "null".
absl::Status ReadPrintedTopic(Window& file, SchemaCache schemas, const RecordSink& sink,
                              WarningList& warnings) {
  AvroParser parser;
  bool line_is_open = false;
  bool after_delete = false;
  while (true) {
    ASSIGN_OR_RETURN(const bool has_more, file.Fill(1));
    if (!has_more) return absl::OkStatus();
    if (file.bytes().starts_with('n')) {
      constexpr std::string_view kNull = "null";
      RETURN_IF_ERROR(file.Require(kNull.size()));
      if (file.bytes().starts_with(kNull)) file.Skip(kNull.size());
      RETURN_IF_ERROR(file.Require(1));
    }
    if (file.bytes().starts_with('\n')) {
      file.Skip(1);
      if (std::exchange(line_is_open, false) || std::exchange(after_delete, false)) continue;
      warnings.Raise("tombstones",
                     "tombstones were printed without their keys, so their rows stay; use "
                     "kafka-avro-console-consumer with --property print.key=true");
      continue;
    }
    ASSIGN_OR_RETURN(const AvroSchemaPtr schema, TakeFrame(file, schemas));
    RETURN_IF_ERROR(file.TakeValue(*schema, parser));
    const RecordNode& record = parser.root();
    line_is_open = true;
    after_delete = record["op"].text == "d" || record["__deleted"].text == "true";
    RETURN_IF_ERROR(sink(record));
  }
}

}  // namespace

bool MayBecomeAvroFile(std::string_view head) {
  return head.empty() || (head[0] == '\0' && head.size() < kTellingBytes);
}

bool IsAvroFile(std::string_view head) {
  using namespace std::string_view_literals;
  // Text in UTF-16 has no two zeros in front. In UTF-32 it has two more, four bytes on.
  return head.starts_with(kContainerMagic) ||
         (head.starts_with("\0\0"sv) && SchemaIdOf(head) && head.substr(4, 2) != "\0\0"sv);
}

absl::Status ReadAvroFile(const MoreBytes& more, const InputOptions& options,
                          const RecordSink& sink, WarningList& warnings) {
  Window file(more);
  RETURN_IF_ERROR(file.Require(kContainerMagic.size()));
  if (file.bytes().starts_with(kContainerMagic)) return ReadContainer(file, sink);
  if (options.registry == nullptr) {
    return InvalidArgument(
        "these look like messages in a schema registry's frame; for Avro, pass --schema-registry "
        "URL");
  }
  return ReadPrintedTopic(file, SchemaCache(options.registry, kFilePatience), sink, warnings);
}

}  // namespace linkcast
