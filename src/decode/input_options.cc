#include "decode/input_options.h"

#include <absl/strings/escaping.h>

#include <algorithm>
#include <span>

#include "base/text.h"

namespace linkcast {
namespace {

// In the order of its enum.
constexpr std::string_view kTruncatePolicies[] = {"reject", "ignore", "clear"};

struct TextSetting {
  std::string_view flag;
  std::string InputOptions::* value;
  bool fixed;  // Another value would give the stored edges or keys another meaning.
};
constexpr TextSetting kTextSettings[] = {
    {"source-field", &InputOptions::source_field, true},
    {"target-field", &InputOptions::target_field, true},
    {"key-field", &InputOptions::key_field, true},
    {"blocks-source-field", &InputOptions::blocks_source_field, true},
    {"blocks-target-field", &InputOptions::blocks_target_field, true},
    {"op-field", &InputOptions::op_field, false},
    {"time-field", &InputOptions::time_field, false},
    {"time-format", &InputOptions::time_format, false},
};

template <typename Enum>
absl::StatusOr<Enum> ParseEnum(std::span<const std::string_view> names, std::string_view what,
                               std::string_view name) {
  const auto found = std::ranges::find(names, name);
  if (found != names.end()) return static_cast<Enum>(found - names.begin());
  std::string choices;
  for (const std::string_view choice : names) {
    choices.append(choices.empty() ? "" : ", ").append(choice);
  }
  return InvalidArgument("unknown {} {}; use one of {}", what, Quoted(name), choices);
}

absl::Status ParseSetting(std::string_view flag, std::string_view value, InputOptions& options) {
  if (flag == "format") {
    ASSIGN_OR_RETURN(options.format, ParseFormat(value));
    return absl::OkStatus();
  }
  if (flag == "edges") {
    ASSIGN_OR_RETURN(options.edges, ParseEdgeMode(value));
    return absl::OkStatus();
  }
  if (flag == "schema-registry") {
    options.had_registry = true;
    return absl::OkStatus();
  }
  if (flag == "bipartite") {
    options.bipartite = value == "true";
    return absl::OkStatus();
  }
  if (std::string text; flag == "where" && absl::CUnescape({value.data(), value.size()}, &text)) {
    ASSIGN_OR_RETURN(options.where.emplace_back(), Condition::Parse(text));
    return absl::OkStatus();
  }
  for (const TextSetting& setting : kTextSettings) {
    if (flag == setting.flag &&
        absl::CUnescape({value.data(), value.size()}, &(options.*setting.value))) {
      return absl::OkStatus();
    }
  }
  return InvalidArgument("cannot read the stored input setting {}", Quoted(flag));
}

// Both values are as a shell would take them.
absl::Status Conflict(std::string_view flag, std::string_view stored, std::string_view given) {
  return Error(absl::StatusCode::kFailedPrecondition,
               "the state was built with --{0} {1}, and --{0} {2} would change its meaning; pass "
               "--{0} {1}, or use a new state folder",
               flag, stored, given);
}

// A condition may be added to none, as a field may be named that was inferred.
absl::Status ResumeWhere(const std::vector<Condition>& stored, std::vector<Condition>& given) {
  if (given.empty()) given = stored;
  if (stored.empty() || std::ranges::is_permutation(stored, given)) return absl::OkStatus();
  const auto listed = [](const std::vector<Condition>& conditions) {
    std::string text;
    for (const Condition& each : conditions) {
      text += (text.empty() ? "" : " --where ") + ShellWord(each.text());
    }
    return text;
  };
  return Conflict("where", listed(stored), listed(given));
}

}  // namespace

InputOptions ForBlocks(const InputOptions& follows) {
  // Debezium's rows may have no mark of their own, and its tables are likely to be set up alike.
  return {.format = follows.format == Format::kDebezium ? follows.format : Format::kAuto,
          .edges = follows.edges,
          .on_truncate = follows.on_truncate,
          .source_field = follows.blocks_source_field,
          .target_field = follows.blocks_target_field,
          .blocks = true,
          .registry = follows.registry};
}

std::string_view Name(TruncatePolicy policy) {
  return kTruncatePolicies[static_cast<size_t>(policy)];
}

absl::StatusOr<Format> ParseFormat(std::string_view name) {
  std::vector<std::string_view> names;
  for (const FormatEntry& entry : kFormats) names.push_back(entry.name);
  return ParseEnum<Format>(names, "format", name);
}
absl::StatusOr<EdgeMode> ParseEdgeMode(std::string_view name) {
  return ParseEnum<EdgeMode>(kEdgeModeNames, "edge mode", name);
}
absl::StatusOr<TruncatePolicy> ParseTruncatePolicy(std::string_view name) {
  return ParseEnum<TruncatePolicy>(kTruncatePolicies, "truncate policy", name);
}

std::string SerializeSettings(const InputOptions& options) {
  std::string text =
      fmt::format("edges={}\nformat={}\n", Name(options.edges), Name(options.format));
  for (const TextSetting& setting : kTextSettings) {
    const std::string& value = options.*setting.value;
    if (!value.empty()) text += fmt::format("{}={}\n", setting.flag, absl::CEscape(value));
  }
  if (options.bipartite) text += fmt::format("bipartite={}\n", *options.bipartite);
  // Not its URL, which may move and may hold a password.
  if (options.registry != nullptr || options.had_registry) text += "schema-registry=used\n";
  for (const Condition& condition : options.where) {
    text += fmt::format("where={}\n", absl::CEscape(condition.text()));
  }
  return text;
}

absl::StatusOr<InputOptions> ParseSettings(std::string_view text) {
  InputOptions options;
  while (!text.empty()) {
    const std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(text.size(), line.size() + 1));
    const size_t equals = line.find('=');
    if (equals == std::string_view::npos) {
      return InvalidArgument("cannot read the stored input setting {}", Quoted(line));
    }
    RETURN_IF_ERROR(ParseSetting(line.substr(0, equals), line.substr(equals + 1), options));
  }
  return options;
}

absl::StatusOr<InputOptions> ResumeSettings(const InputOptions& stored, InputOptions given,
                                            bool state_has_keys) {
  if (given.edges != stored.edges) return Conflict("edges", Name(stored.edges), Name(given.edges));
  if (state_has_keys && stored.key_field.empty() && !given.key_field.empty()) {
    return Error(absl::StatusCode::kFailedPrecondition,
                 "the state holds row keys that were found without --key-field, and --key-field {} "
                 "may not match them; leave it out, or use a new state folder",
                 Printable(given.key_field));
  }
  if (!given.bipartite) given.bipartite = stored.bipartite;
  if (given.bipartite.value_or(false) != stored.bipartite.value_or(false)) {
    return Error(
        absl::StatusCode::kFailedPrecondition,
        "the state was built {} --bipartite, which names its nodes; keep to that, or use a "
        "new state folder",
        *given.bipartite ? "without" : "with");
  }
  RETURN_IF_ERROR(ResumeWhere(stored.where, given.where));
  const auto carries_over = [&](std::string_view flag) {
    return std::ranges::find(given.reset, flag) == given.reset.end();
  };
  if (given.format == Format::kAuto && carries_over("format")) given.format = stored.format;
  given.had_registry = stored.had_registry && carries_over("schema-registry");
  for (const TextSetting& setting : kTextSettings) {
    const std::string& before = stored.*setting.value;
    std::string& now = given.*setting.value;
    if (now.empty() && carries_over(setting.flag)) now = before;
    if (setting.fixed && !before.empty() && now != before) {
      return Conflict(setting.flag, ShellWord(before), ShellWord(now));
    }
  }
  return given;
}

}  // namespace linkcast
