#include "files/pajek.h"

#include <algorithm>
#include <charconv>
#include <string>
#include <utility>

#include "base/text.h"
#include "decode/times.h"
#include "decode/words.h"

namespace linkcast {
namespace {

// 0 for anything but a positive integer.
uint64_t ParseVertex(std::string_view text) {
  uint64_t number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  return error == std::errc() && end == text.data() + text.size() ? number : 0;
}

void AddEdge(uint64_t source, uint64_t target, bool both_ways, EventBatch& batch) {
  const std::string u = std::to_string(source);
  const std::string v = std::to_string(target);
  batch.Add({.source = u, .target = v});
  if (both_ways && source != target) batch.Add({.source = v, .target = u});
}

}  // namespace

bool PajekParser::Opens(std::string_view line) {
  line = TrimBlanks(line);
  const std::string word = NormalName(line.substr(0, line.find_first_of(" \t")));
  return line.starts_with('*') &&
         (word == "vertices" || word == "network" || word == "arcs" || word == "edges");
}

absl::Status PajekParser::Parse(std::string_view line, EventBatch& batch) {
  if (IsComment(line)) return absl::OkStatus();
  splitter_.Split(line, ' ');
  std::span<const std::string_view> fields = splitter_.fields();
  if (fields.empty()) return absl::OkStatus();
  if (TrimBlanks(line).starts_with('*')) {
    StartSection(fields);
    return absl::OkStatus();
  }
  if (section_ == Section::kOther) return absl::OkStatus();
  if (section_ == Section::kMatrix) return ParseMatrixCells(fields, batch);

  if (fields[0].ends_with(':')) fields = fields.subspan(1);  // The number of a relation.
  if (section_ == Section::kPairs) {
    if (fields.size() < 2) return InvalidArgument("expected two vertices, found {}", Quoted(line));
    fields = fields.first(2);
  }
  for (const std::string_view field : fields) {
    const uint64_t vertex = ParseVertex(field);
    if (vertex == 0 || (vertices_ > 0 && vertex > vertices_)) {
      return InvalidArgument("{} is not the number of a vertex", Quoted(field));
    }
  }
  for (size_t i = 1; i < fields.size(); ++i) {
    AddEdge(ParseVertex(fields[0]), ParseVertex(fields[i]), directed_ && undirected_section_,
            batch);
  }
  return absl::OkStatus();
}

void PajekParser::StartSection(std::span<const std::string_view> words) {
  const std::string name = NormalName(words[0]);
  section_ = name == "arcs" || name == "edges"           ? Section::kPairs
             : name == "arcslist" || name == "edgeslist" ? Section::kLists
             : name == "matrix"                          ? Section::kMatrix
                                                         : Section::kOther;
  undirected_section_ = name.starts_with("edges");
  cell_ = 0;
  if (name != "vertices") return;
  vertices_ = words.size() > 1 ? ParseVertex(words[1]) : 0;
  first_mode_ = words.size() > 2 ? std::min(ParseVertex(words[2]), vertices_) : 0;
}

absl::Status PajekParser::ParseMatrixCells(std::span<const std::string_view> cells,
                                           EventBatch& batch) {
  const uint64_t columns = vertices_ - first_mode_;
  if (columns == 0) return InvalidArgument("*Matrix needs *Vertices and their number above it");
  const uint64_t first = std::exchange(cell_, cell_ + cells.size());
  for (const std::string_view cell : cells) {
    if (!ParseNumber(cell)) return InvalidArgument("{} is not a number", Quoted(cell));
  }
  if ((cell_ - 1) / columns >= (first_mode_ > 0 ? first_mode_ : vertices_)) {
    return InvalidArgument("the matrix has more cells than its vertices allow");
  }
  for (uint64_t i = first; i < cell_; ++i) {
    if (ParseNumber(cells[i - first]) == 0.0) continue;
    AddEdge(i / columns + 1, first_mode_ + i % columns + 1, false, batch);
  }
  return absl::OkStatus();
}

}  // namespace linkcast
