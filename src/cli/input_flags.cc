#include "cli/input_flags.h"

#include <filesystem>
#include <memory>
#include <string_view>
#include <utility>

#include "base/text.h"
#include "cli/output.h"
#include "decode/times.h"
#include "registry/registry_client.h"

namespace linkcast::cli {
namespace {

constexpr char kGroup[] = "Input";

std::string FormatChoices() {
  std::string choices;
  for (const FormatEntry& entry : kFormats) {
    choices.append(choices.empty() ? "" : "|").append(entry.name);
  }
  return choices;
}

absl::StatusOr<std::string> AnyFieldName(std::string_view text) { return std::string(text); }

absl::StatusOr<bool> ParseYesNo(std::string_view text) {
  if (text == "yes" || text == "no") return text == "yes";
  return InvalidArgument("expected yes or no, not {}", Quoted(text));
}

absl::StatusOr<char> ParseDelimiter(std::string_view text) {
  if (text == "tab" || text == "\\t") return '\t';
  if (text == "space") return ' ';
  if (text == "comma") return ',';
  if (text == "semicolon") return ';';
  if (text.size() == 1 && text.find_first_of("\"\r\n") == text.npos) return text[0];
  return InvalidArgument("expected space, tab, comma, semicolon or one character, not {}",
                         Quoted(text));
}

absl::StatusOr<std::string> ParseTimeFormat(std::string_view text) {
  if (text == "s" || text == "ms" || text == "us" || text == "ns" || text == kSpreadsheetDays ||
      text.find('%') != text.npos) {
    return std::string(text);
  }
  return InvalidArgument("expected s, ms, us, ns, excel or a pattern such as %d/%m/%Y, not {}",
                         Quoted(text));
}

// Each is read when the registry is asked, so that it can be renewed. This finds a mistake at once.
void DeclareRegistryFiles(Flags& flags, RegistryOptions& registry) {
  flags.Custom(
      "--schema-registry-auth-file", "FILE",
      fmt::format("Holds USER:PASSWORD or a bearer token, as ${} may", kRegistryAuthVariable),
      [&registry](std::string_view path) { return registry.SetAuthFile(std::string(path)); });
  const auto pem_file = [&](const char* name, std::string* file, const char* help) {
    flags.Custom(name, "FILE", help, [file](std::string_view path) {
      *file = path;
      if (std::error_code error; std::filesystem::is_regular_file(*file, error))
        return absl::OkStatus();
      return InvalidArgument("{} is not a file", Quoted(path));
    });
  };
  pem_file("--schema-registry-ca", &registry.ca_file, "Trust this CA for the registry");
  pem_file("--schema-registry-cert", &registry.cert_file, "Show the registry this certificate");
  pem_file("--schema-registry-key", &registry.key_file, "The certificate's key");
}

}  // namespace

void InputFlags::Declare(Flags& flags) {
  flags.Group(kGroup);
  // "auto" is the default spelt out, which overrides what a state folder remembers.
  const auto or_auto = [this]<typename T>(const char* setting, T* value, auto parse) {
    return [this, setting, value, parse](std::string_view text) -> absl::Status {
      if (text == "auto") {
        *value = T();
        options.reset.emplace_back(setting);
        return absl::OkStatus();
      }
      ASSIGN_OR_RETURN(*value, parse(text));
      return absl::OkStatus();
    };
  };
  flags
      .Custom("--format", FormatChoices(), "How events are written",
              or_auto("format", &options.format, ParseFormat))
      .Default(std::string(Name(options.format)));
  flags
      .Custom("--edges", "undirected|either|mutual",
              "For follows: link two nodes while either follows the other, or while both do",
              Into(&options.edges, ParseEdgeMode))
      .Default(std::string(Name(options.edges)));
  const auto field = [&](const char* name, std::string* value, const char* help) {
    flags.Add(name, value, help).Value("NAME");
  };
  field("--source-field", &options.source_field,
        "The follower: a JSON path such as actor.id, a column's name, or its number from 1");
  field("--target-field", &options.target_field, "The node followed");
  flags.Custom("--time-field", "NAME", "The event's time, or none",
               or_auto("time-field", &options.time_field, AnyFieldName));
  field("--key-field", &options.key_field, "The row's key, for removals that carry nothing else");
  flags.Custom("--op-field", "NAME", "The field that says add, remove, block and so on, or none",
               or_auto("op-field", &options.op_field, AnyFieldName));
  flags.Custom("--time-format", "FORMAT", "s, ms, us, ns, excel or a pattern such as %d/%m/%Y",
               or_auto("time-format", &options.time_format, ParseTimeFormat));
  flags
      .Custom("--where", "CONDITION",
              "Only such rows are edges: 'deleted_at is null', status=accepted",
              [this](std::string_view text) -> absl::Status {
                ASSIGN_OR_RETURN(Condition condition, Condition::Parse(text));
                options.where.push_back(std::move(condition));
                return absl::OkStatus();
              })
      .Repeated();
  flags.Add("--bipartite", &options.bipartite,
            "The two ends are different kinds of thing: ids become left:ID and right:ID");
  flags.Add("--blocks", &options.blocks, "Each row is a block, not a follow");
  flags
      .Custom("--on-truncate", "reject|ignore|clear", "What Debezium's truncate event does",
              Into(&options.on_truncate, ParseTruncatePolicy))
      .Default(std::string(Name(options.on_truncate)));
  flags.Custom("--header", "yes|no", "Whether a file's first row names its columns",
               Into(&options.header, ParseYesNo));
  flags.Custom("--delimiter", "CHAR", "space, tab, comma, semicolon or any one character",
               Into(&options.delimiter, ParseDelimiter));
  flags.Custom("--comments", "yes|no", "Whether a line that starts with # or % is a comment",
               Into(&options.comments, ParseYesNo));
  field("--encoding", &options.encoding, "A file's encoding, such as windows-1251");
  flags.Add("--skip-bad-lines", &options.skip_bad_lines, "Report a file's bad lines, but succeed");
  DeclareRegistry(flags);
}

void InputFlags::DeclareRegistry(Flags& flags) {
  const auto registry = std::make_shared<RegistryOptions>();
  flags.Custom("--schema-registry", "URL", "Where the schemas of Avro messages are, or none",
               [this, registry](std::string_view text) -> absl::Status {
                 if (text == "none") {
                   options.reset.emplace_back("schema-registry");
                   return absl::OkStatus();
                 }
                 ASSIGN_OR_RETURN(registry->addresses, RegistryAddress::ParseList(text));
                 options.registry = std::make_shared<RegistryClient>(registry);
                 return absl::OkStatus();
               });
  DeclareRegistryFiles(flags, *registry);
  flags.Add("--skip-unknown-schemas", &registry->skip_unknown_schemas,
            "Reject an id that the registry lacks, even if it has none of the input's schemas");
}

void InputFlags::DeclareBlocksFields(Flags& flags) {
  flags.Add("--blocks-source-field", &options.blocks_source_field, "In --blocks-topic: who blocks")
      .Value("NAME");
  flags
      .Add("--blocks-target-field", &options.blocks_target_field,
           "In --blocks-topic: who is blocked")
      .Value("NAME");
}

std::string InputFlags::FirstGiven(const Flags& flags) {
  for (const Flag& flag : flags.all()) {
    if (flag.given && flag.group == kGroup) return flag.name;
  }
  return "";
}

ReadObserver TerminalObserver(std::string label) {
  auto progress = std::make_shared<ProgressLine>(std::move(label), "bytes");
  return {.note = Note,
          .progress = [progress](uint64_t done, uint64_t total) { progress->Set(done, total); }};
}

}  // namespace linkcast::cli
