#include "decode/end_watch.h"

#include <algorithm>
#include <charconv>
#include <utility>

#include "base/text.h"
#include "decode/words.h"

namespace linkcast {
namespace {

constexpr std::string_view kThingWords[] = {
    "album",   "anime",  "app",  "article", "artist",    "asin",     "book",    "business",
    "channel", "course", "film", "game",    "group",     "hashtag",  "isbn",    "item",
    "job",     "movie",  "page", "paper",   "place",     "post",     "product", "project",
    "recipe",  "repo",   "sku",  "song",    "subreddit", "tag",      "topic",   "track",
    "venue",   "video",  "iid",  "itemid",  "movieid",   "productid"};
constexpr std::string_view kPersonWords[] = {
    "account", "actor",  "author",   "buyer",   "client", "customer", "listener", "member",
    "person",  "player", "reviewer", "student", "uid",    "user",     "userid",   "visitor"};
constexpr std::string_view kBlockWords[] = {"blocked", "blockee", "blocker", "blocks",
                                            "muted",   "muter",   "mutes"};
// What programs write for an id that they lack. MayBeStandIn() must pass each.
constexpr std::string_view kStandIns[] = {
    "(null)", "<NA>", "<nil>", "<null>", "[deleted]", "[object Object]", "[removed]", "undefined"};

}  // namespace

EndWatch::EndWatch(std::string_view source_field, std::string_view target_field,
                   const InputOptions& options, WarningList& warnings)
    : warnings_(&warnings), doubts_ids_(DoubtsRows(options)) {
  DoubtBlocks(source_field, options, warnings);
  DoubtBlocks(target_field, options, warnings);

  const auto kind_of = [](std::string_view field) -> std::string_view {
    const std::string_view thing = FindWord(kThingWords, field);
    return thing.empty() && HasWord(kPersonWords, field) ? "person" : thing;
  };
  const std::string_view source = kind_of(source_field);
  const std::string_view target = kind_of(target_field);
  if (options.bipartite || source.empty() || target.empty() || source == target) return;
  two_kinds_warning_ = fmt::format(
      "{} and {} sound like two kinds of thing, but their numbers overlap, and equal ids become "
      "one node; pass --bipartite to keep them apart, or --bipartite=false if they are of one kind",
      Quoted(source_field), Quoted(target_field));
}

void EndWatch::CompareRanges(std::string_view source, std::string_view target) {
  const auto widen = [](Range& range, std::string_view id) {
    uint64_t number = 0;
    const auto [end, error] = std::from_chars(id.data(), id.data() + id.size(), number);
    if (error != std::errc() || end != id.data() + id.size()) return;
    range = {std::min(range.least, number), std::max(range.most, number)};
  };
  widen(sources_, source);
  widen(targets_, target);
  if (std::max(sources_.least, targets_.least) <= std::min(sources_.most, targets_.most)) {
    warnings_->Raise("two kinds", std::exchange(two_kinds_warning_, {}));
  }
}

void EndWatch::DoubtId(std::string_view id) {
  if (!IsAmong(kStandIns, id)) return;
  doubts_ids_ = false;
  warnings_->Raise(
      "stand-in id",
      fmt::format("{} was read as an id, but seems to stand for a missing one; pass --where to "
                  "leave such rows out, or --op-field none if every row counts",
                  Quoted(id)));
}

void DoubtBlocks(std::string_view name, const InputOptions& options, WarningList& warnings) {
  if (options.blocks || !DoubtsRows(options) || !HasWord(kBlockWords, name)) return;
  warnings.Raise(
      "blocks", fmt::format("{} sounds like blocks, but the rows were read as links; pass --blocks "
                            "for a file or --blocks-topic for a topic, or --op-field none if they "
                            "are links",
                            Quoted(name)));
}

}  // namespace linkcast
