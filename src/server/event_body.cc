#include "server/event_body.h"

#include <algorithm>
#include <vector>

#include "base/text.h"
#include "decode/decoder.h"
#include "decode/json_parser.h"
#include "event/input_limits.h"

namespace linkcast {
namespace {

using Pieces = std::vector<std::string_view>;

std::string_view WithoutSpace(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(kJsonSpace), text.size()));
  return text.substr(0, text.find_last_not_of(kJsonSpace) + 1);
}

// The place of the first comma or closing bracket of `json` that is in no string and belongs to no
// bracket opened within it, or npos. This checks no syntax: the decoder does, item by item, so that
// no tree of the whole body is ever built.
size_t EndOfItem(std::string_view json) {
  size_t depth = 0;
  bool in_string = false;
  for (size_t i = 0; i < json.size(); ++i) {
    const char c = json[i];
    if (in_string) {
      if (c == '\\') ++i;
      in_string = c != '"';
    } else if (c == '"') {
      in_string = true;
    } else if (c == '[' || c == '{') {
      ++depth;
    } else if (c == ']' || c == '}' || c == ',') {
      if (depth == 0) return i;
      if (c != ',') --depth;
    }
  }
  return json.npos;
}

// An object that is spread over lines. `json` has no space at either end.
bool IsOneObject(std::string_view json) {
  if (!json.starts_with('{')) return false;
  do {
    json.remove_prefix(1);  // The brace, or a comma.
    json.remove_prefix(std::min(EndOfItem(json), json.size()));
  } while (json.starts_with(','));
  return json == "}";
}

// These two stop once they have more than `most`.
absl::StatusOr<Pieces> ItemsOf(std::string_view array, size_t most) {
  Pieces items;
  if (WithoutSpace(array.substr(1)) == "]") return items;
  do {
    array.remove_prefix(1);  // The bracket, or a comma.
    const size_t end = std::min(EndOfItem(array), array.size());
    items.push_back(WithoutSpace(array.substr(0, end)));
    array.remove_prefix(end);
  } while (array.starts_with(',') && items.size() <= most);
  if (array == "]" || items.size() > most) return items;
  return InvalidArgument("body: the JSON array is cut short, or more text follows it");
}

Pieces LinesOf(std::string_view text, size_t most) {
  Pieces lines;
  while (!text.empty() && lines.size() <= most) {
    const size_t end = std::min(text.find_first_of("\r\n"), text.size());
    lines.push_back(text.substr(0, end));
    text.remove_prefix(end);
    text.remove_prefix(text.starts_with("\r\n") ? 2 : std::min<size_t>(1, text.size()));
  }
  return lines;
}

// What the decoder should not see. It would take a JSON string of two words for edge text.
absl::Status CheckPiece(std::string_view piece, bool json_only) {
  if (piece.size() > kMaxLineBytes) {
    return InvalidArgument("it has {} bytes and the limit is {}", piece.size(), kMaxLineBytes);
  }
  if (json_only && !WithoutSpace(piece).starts_with('{')) {
    return InvalidArgument("{} is not a JSON object", Quoted(piece));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Submission> ReadEventBody(std::string_view body, bool json_only,
                                         const InputOptions& options, size_t max_events) {
  if (body.starts_with("\xEF\xBB\xBF")) body.remove_prefix(3);  // A byte-order mark.
  const std::string_view content = WithoutSpace(body);
  if (content.empty()) {
    return InvalidArgument("body: it is empty; send edge text, JSON Lines or a JSON array");
  }
  const bool is_array = content.starts_with('[');
  Pieces pieces = {content};
  if (is_array) {
    ASSIGN_OR_RETURN(pieces, ItemsOf(content, max_events));
  } else if (!IsOneObject(content)) {
    pieces = LinesOf(body, max_events);
  }
  if (pieces.size() > max_events) {
    return InvalidArgument("events: there are more than the limit of {}; split the call",
                           max_events);
  }

  // Stray text in JSON Lines is no edge.
  json_only |= LooksLikeJson(content);
  Submission submission;
  Decoder decoder(options);
  for (size_t position = 0; position < pieces.size(); ++position) {
    const std::string_view piece = pieces[position];
    if (!is_array && WithoutSpace(piece).empty()) continue;
    absl::Status status = CheckPiece(piece, json_only);
    if (status.ok()) {
      status = decoder.Decode({.payload = piece}, submission.events);
    } else {
      submission.events.CountRejected();
    }
    if (!status.ok()) submission.Report(position, status);
  }
  return submission;
}

}  // namespace linkcast
