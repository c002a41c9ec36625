// The table of input formats. --format, its help, detection and hints all loop over it, so a new
// format is a file NAME_format.cc and its entries here.
//
// A message is read in up to two steps (decode/format_reader.h). A *payload reader* takes its
// bytes. If those hold structured records, it fills a record tree, and a *tree reader* says what
// each record means. So JSON and Avro share Debezium's meaning.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string_view>

namespace linkcast {

class PayloadReader;
class TreeReader;
struct DecodeContext;

enum class Format : uint8_t {
  kAuto,
  kEdges,
  kJson,
  kProtobuf,
  kDebezium,
  kJetstream,
  kAdjacency,
  kAvro
};

std::unique_ptr<PayloadReader> MakeEdgeTextReader(DecodeContext& context);
std::unique_ptr<PayloadReader> MakeJsonReader(DecodeContext& context);
std::unique_ptr<PayloadReader> MakeProtobufReader(DecodeContext& context);
std::unique_ptr<PayloadReader> MakeAdjacencyReader(DecodeContext& context);
std::unique_ptr<PayloadReader> MakeAvroReader(DecodeContext& context);
std::unique_ptr<TreeReader> MakeFlatReader(DecodeContext& context);
std::unique_ptr<TreeReader> MakeDebeziumReader(DecodeContext& context);
std::unique_ptr<TreeReader> MakeJetstreamReader(DecodeContext& context);

struct FormatEntry {
  Format format;
  std::string_view name;  // Stored in state folders.
  std::unique_ptr<PayloadReader> (*make_payload_reader)(DecodeContext&) = nullptr;
  std::unique_ptr<TreeReader> (*make_tree_reader)(DecodeContext&) = nullptr;
};

// In the order of the enum. Detection asks the last entry first, so the most general formats come
// first: edge text claims any payload, and flat JSON any record.
inline constexpr FormatEntry kFormats[] = {
    {Format::kAuto, "auto"},
    {Format::kEdges, "edges", MakeEdgeTextReader},
    {Format::kJson, "json", MakeJsonReader, MakeFlatReader},
    {Format::kProtobuf, "protobuf", MakeProtobufReader},
    {Format::kDebezium, "debezium", nullptr, MakeDebeziumReader},
    {Format::kJetstream, "jetstream", nullptr, MakeJetstreamReader},
    {Format::kAdjacency, "adjacency", MakeAdjacencyReader},
    {Format::kAvro, "avro", MakeAvroReader},
};

constexpr const FormatEntry& EntryOf(Format format) {
  return kFormats[static_cast<size_t>(format)];
}
constexpr std::string_view Name(Format format) { return EntryOf(format).name; }

}  // namespace linkcast
