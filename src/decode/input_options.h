// How messages and files become edges: the INPUT flags.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "decode/condition.h"
#include "decode/formats.h"
#include "decode/schema_registry.h"
#include "event/edge_mode.h"

namespace linkcast {

// What Debezium's "table truncated" event does.
enum class TruncatePolicy : uint8_t { kReject, kIgnore, kClear };

// As `time_field` or `op_field`: read no such field.
inline constexpr std::string_view kNoField = "none";

struct InputOptions {
  Format format = Format::kAuto;
  EdgeMode edges = EdgeMode::kUndirected;
  TruncatePolicy on_truncate = TruncatePolicy::kReject;

  // A JSON path such as "actor.id", a column's name, or its number from 1. Empty: infer it.
  std::string source_field;
  std::string target_field;
  std::string time_field;
  std::string key_field;
  std::string op_field;
  // "s", "ms", "us", "ns" or a strptime pattern. Empty: infer it.
  std::string time_format;

  // A row that fails one of these is no edge, and takes back the edge that it was.
  std::vector<Condition> where;
  // Ids become left:ID and right:ID. Unset is as false, but warns of names such as user and item.
  std::optional<bool> bipartite;
  // Additions and removals are blocks and unblocks.
  bool blocks = false;
  // For ForBlocks().
  std::string blocks_source_field;
  std::string blocks_target_field;
  // Whether a line of text that starts with # or % is a comment. Unset: unless it fits a header.
  std::optional<bool> comments;

  // For files only. What is unset is inferred.
  std::optional<bool> header;
  std::optional<char> delimiter;  // ' ' is any run of spaces and tabs.
  std::string encoding;           // A name that iconv knows.
  bool skip_bad_lines = false;

  // For Avro in messages. Without one they are rejected.
  std::shared_ptr<SchemaRegistry> registry;
  // The stored state was read with a registry, so its topics are likely to need one.
  bool had_registry = false;

  // The settings given as "auto", such as "format". They take no value from a stored state.
  std::vector<std::string> reset;

  // Set by a command, not by a flag.
  bool live = false;             // A pipe's first rows do not wait for a whole sample.
  bool key_is_optional = false;  // `key_field` applies only to input that has it.
  bool any_format = false;       // `format` applies only to a file that is in it.

  friend bool operator==(const InputOptions&, const InputOptions&) = default;
};

// The options for a topic of blocks beside the topics that `follows` is for. It is another table,
// so nothing that names a field carries over.
InputOptions ForBlocks(const InputOptions& follows);

// The spellings of the flags' values.
std::string_view Name(TruncatePolicy policy);
absl::StatusOr<Format> ParseFormat(std::string_view name);
absl::StatusOr<EdgeMode> ParseEdgeMode(std::string_view name);
absl::StatusOr<TruncatePolicy> ParseTruncatePolicy(std::string_view name);

// The settings that give stored state its meaning, as "flag=value" lines. This is a stored format.
std::string SerializeSettings(const InputOptions& options);
absl::StatusOr<InputOptions> ParseSettings(std::string_view text);

// The options to go on with when state written under `stored` is opened under `given`: what `given`
// leaves unset comes from `stored`. Fails, naming the flag, if the state would change its meaning.
absl::StatusOr<InputOptions> ResumeSettings(const InputOptions& stored, InputOptions given,
                                            bool state_has_keys);

// Whether the flags leave room for doubts whether a row is a link.
inline bool DoubtsRows(const InputOptions& options) { return options.op_field != kNoField; }

}  // namespace linkcast
