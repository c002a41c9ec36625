// A command's flags, declared as plain data.
//
//   flags.Group("Query");
//   flags.Add("-k", &k_, "Links per node").Range(1, 1000);
//   flags.Add("--exclude", &exclude_, "Never these").Value("A,B").Commas();
//   flags.Add("FILE", &path_, "Events, or - for standard input").Required();
//
// A name without a dash is a positional argument. What a variable holds when it is bound is its
// default, and --help shows it unless it is empty.
#pragma once

#include <chrono>
#include <concepts>
#include <cstdint>
#include <deque>
#include <functional>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/status.h"

namespace linkcast::cli {

// "250ms", "30s", "1h30m", "2d" or "0".
absl::StatusOr<std::chrono::milliseconds> ParseDuration(std::string_view text);
std::string FormatDuration(std::chrono::milliseconds duration);
// "4096", "64KiB", "512M", "1.5GB". K, M, G and T are powers of 1024, with or without B or iB.
absl::StatusOr<uint64_t> ParseSize(std::string_view text);
std::string FormatSize(uint64_t bytes);
// Decimal digits and nothing else.
absl::StatusOr<uint64_t> ParseCount(std::string_view text, uint64_t max);

struct Flag {
  // Stores one value. A failure says what was expected; the flag's name is added for it.
  using Setter = std::function<absl::Status(std::string_view)>;

  // The placeholder that --help shows, such as "FILE".
  Flag& Value(std::string placeholder);
  // The default that --help shows; empty for none.
  Flag& Default(std::string text);
  Flag& Required();
  // The setter runs for each use. Any other flag is refused when it comes twice.
  Flag& Repeated();
  // Repeated, and each use is split at commas. "\," is a comma inside a value.
  Flag& Commas();
  // Bounds for a number, both included.
  Flag& Range(double min, double max = std::numeric_limits<double>::infinity());
  Flag& OneOf(std::vector<std::string> choices);
  // The other way to say the same thing: on the command line, this one also overrides that one's
  // value in the config file.
  Flag& Overrides(std::string other);

  // Checks one use of the flag and hands its values to the setter.
  absl::Status Take(std::string_view text);
  bool positional() const { return !name.starts_with('-'); }

  std::string name;
  std::string help;
  std::string group;
  std::string value_name;  // Empty for a switch.
  std::string default_text;
  std::string overrides;
  Setter set;
  bool required = false;
  bool repeated = false;
  bool commas = false;
  bool given = false;
};

// A setter that stores what `parse` makes of the text.
template <typename T, typename Parse>
Flag::Setter Into(T* value, Parse parse) {
  return [value, parse](std::string_view text) -> absl::Status {
    ASSIGN_OR_RETURN(*value, parse(text));
    return absl::OkStatus();
  };
}

class Flags {
 public:
  // Starts a section of --help.
  void Group(std::string title) { group_ = std::move(title); }
  // Text that ends --help: examples, mostly.
  void Footer(std::string text) { footer_ = std::move(text); }
  // Adds --config FILE, whose keys are the other flags' names. The command line overrides it.
  void AllowConfigFile();

  Flag& Custom(std::string name, std::string value_name, std::string help, Flag::Setter set);

  Flag& Add(std::string name, bool* value, std::string help);
  Flag& Add(std::string name, std::string* value, std::string help);
  Flag& Add(std::string name, double* value, std::string help);
  Flag& Add(std::string name, std::chrono::milliseconds* value, std::string help);
  // Repeated. The first use replaces the default.
  Flag& Add(std::string name, std::vector<std::string>* values, std::string help);
  Flag& AddSize(std::string name, uint64_t* bytes, std::string help);

  // Takes no negative number.
  template <std::integral T>
  Flag& Add(std::string name, T* value, std::string help) {
    const auto set = [value](std::string_view text) -> absl::Status {
      ASSIGN_OR_RETURN(*value, ParseCount(text, std::numeric_limits<T>::max()));
      return absl::OkStatus();
    };
    return Custom(std::move(name), "N", std::move(help), set).Default(std::to_string(*value));
  }

  // Stays empty unless the flag is given.
  template <typename T>
  Flag& Add(std::string name, std::optional<T>* value, std::string help) {
    Flag& flag = Add(std::move(name), &value->emplace(), std::move(help)).Default("");
    value->reset();
    flag.set = [value, set = std::move(flag.set)](std::string_view text) {
      value->emplace();
      return set(text);
    };
    return flag;
  }

  // Whether the command line or the config file set it. `name` is as declared: "--state".
  bool Given(std::string_view name) const;
  Flag* Find(std::string_view name);

  std::deque<Flag>& all() { return flags_; }
  const std::deque<Flag>& all() const { return flags_; }
  const std::string& footer() const { return footer_; }
  const std::string& config_file() const { return config_file_; }

 private:
  std::deque<Flag> flags_;
  std::string group_ = "Options";
  std::string footer_;
  std::string config_file_;
};

}  // namespace linkcast::cli
