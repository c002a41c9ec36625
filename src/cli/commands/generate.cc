#include <fmt/compile.h>

#include <memory>
#include <optional>

#include "cli/command.h"
#include "cli/output.h"
#include "event/generator.h"

namespace linkcast::cli {
namespace {

class GenerateCommand : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Add("--nodes", &options_.nodes, "Nodes, named 0, 1, 2... in order of arrival")
        .Default("")
        .Required();
    flags.Add("--edges", &options_.edges, "Edges to add").Default("").Required();
    flags.Add("--seed", &options_.seed, "The same seed gives the same stream");
    flags.Add("--removals", &options_.removals, "The share of those edges that is removed again")
        .Value("SHARE");
    flags
        .Add("--drift-at", &options_.drift_at,
             "After this share of the edges, new ones join strangers and stop closing triangles")
        .Value("SHARE");
    flags.Footer(
        R"(Writes "U V SECONDS" for an addition and "- U V SECONDS" for a removal. Degrees are
heavy-tailed, nodes form communities, and most new edges close a triangle.

Examples:
  linkcast generate --nodes 10000 --edges 100000 > graph.txt
  linkcast generate --nodes 10000 --edges 100000 --drift-at 0.7 | linkcast eval - --windows 10)");
  }

  absl::Status Run(const Flags& /*flags*/) override {
    constexpr uint64_t kLinesPerWrite = 4096;
    absl::StatusOr<Generator> generator = Generator::Create(options_);
    if (!generator.ok()) return AsUsageError(generator.status());
    ProgressLine progress("Generating", "edges", options_.edges);
    fmt::memory_buffer text;
    uint64_t added = 0;
    while (const std::optional<GeneratedEvent> event = generator->Next()) {
      fmt::format_to(fmt::appender(text), FMT_COMPILE("{}{} {} {}\n"), event->remove ? "- " : "",
                     event->u, event->v, event->time_ms / 1000);
      if (event->remove || ++added % kLinesPerWrite != 0) continue;
      RETURN_IF_ERROR(Print({text.data(), text.size()}));
      text.clear();
      progress.Add(kLinesPerWrite);
    }
    return Print({text.data(), text.size()});
  }

 private:
  GeneratorOptions options_;
};

}  // namespace

std::unique_ptr<Command> MakeGenerateCommand() { return std::make_unique<GenerateCommand>(); }

}  // namespace linkcast::cli
