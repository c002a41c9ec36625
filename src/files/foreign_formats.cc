#include "files/foreign_formats.h"

#include <absl/strings/ascii.h>

#include <algorithm>
#include <set>
#include <string>
#include <vector>

#include "decode/text_fields.h"
#include "decode/times.h"
#include "decode/words.h"

namespace linkcast {
namespace {

// The first lines, trimmed and in lower case.
using Opening = std::vector<std::string>;
constexpr size_t kOpeningLines = 30;

template <typename Test>
bool AnyLine(const Opening& lines, Test test) {
  return std::ranges::any_of(lines, [&](const std::string& line) { return test(line); });
}

bool AnyStartsWith(const Opening& lines, WordList starts) {
  return AnyLine(lines, [&](std::string_view line) {
    return std::ranges::any_of(starts,
                               [&](std::string_view start) { return line.starts_with(start); });
  });
}

bool IsGml(const Opening& lines) {
  return AnyStartsWith(lines, {{"graph [", "graph["}}) ||
         (std::ranges::count(lines, "graph") > 0 && std::ranges::count(lines, "[") > 0);
}

bool IsDot(const Opening& lines) {
  const auto opens = [](std::string_view line) {
    const std::string_view word = line.substr(0, line.find_first_of(" {"));
    return IsAmong({{"graph", "digraph", "strict"}}, word);
  };
  const bool brace = (lines[0].find('{') != std::string::npos &&
                      lines[0].find("{'") == std::string::npos && !lines[0].ends_with("{}")) ||
                     (lines.size() > 1 && lines[1] == "{");
  return (opens(lines[0]) && brace) ||
         AnyLine(lines, [&](std::string_view line) { return opens(line) && line.ends_with('{'); });
}

bool IsDimacs(const Opening& lines) {
  return AnyLine(lines, [](std::string_view line) {
    const std::vector<std::string> words = WordsOf(line);
    return words.size() == 2 && line.starts_with("p ") && std::ranges::count(line, ' ') == 3 &&
           IsDigit(line.back()) &&
           IsAmong({{"edge", "edges", "col", "sp", "max", "min", "tw"}}, words[1]);
  });
}

// A node and its number of neighbours, then a line such as "2 {}" for each of those.
bool IsMultilineAdjacency(const Opening& lines) {
  return AnyLine(lines, [](std::string_view line) {
    const std::string_view rest = line.substr(std::min(line.size(), line.find(' ')));
    return rest == " {}" || rest.starts_with(" {'");
  });
}

bool IsHttpError(const Opening& lines) {
  std::string text = NormalName(lines[0]);
  text.erase(0, text.find_first_not_of("0123456789"));
  return lines.size() == 1 &&
         IsAmong({{"accessdenied", "badgateway", "entrynotfound", "forbidden",
                   "internalservererror", "notfound", "toomanyrequests", "unauthorized"}},
                 text);
}

bool HasAll(std::string_view line, WordList parts) {
  return std::ranges::all_of(parts,
                             [&](std::string_view part) { return line.find(part) != line.npos; });
}

bool IsNTriples(const Opening& lines) {
  return std::ranges::all_of(lines, [](std::string_view line) {
    return line.starts_with('<') && HasAll(line, {{"> <"}}) && line.ends_with(" .");
  });
}

bool IsCypher(const Opening& lines) {
  return AnyLine(lines, [](std::string_view line) { return HasAll(line, {{")-[", "]->("}}); });
}

// As "(1, 2)", a tab and a number.
bool IsPrintedSparseMatrix(const Opening& lines) {
  return std::ranges::all_of(lines, [](std::string_view line) {
    return line.starts_with('(') && std::ranges::count(line, '(') == 1 &&
           HasAll(line, {{", ", ")\t"}});
  });
}

// As "source=1 target=2" and "Row(src=1, dst=2)". Ids such as "cn=ann" have one name at both ends.
bool IsNamesAndValues(const Opening& lines) {
  const size_t equals = lines[0].find('=');
  if (lines.size() < 2 || equals == 0 || equals == std::string::npos) return false;
  const std::string_view start = std::string_view(lines[0]).substr(0, equals + 1);
  const auto in_name = [](char c) { return absl::ascii_isalpha(c) || c == '_' || c == '('; };
  const auto has_other_name = [&](std::string_view line) {
    return line.starts_with(start) && line.find('=', start.size()) != line.npos &&
           line.find(start, start.size()) == line.npos;
  };
  return std::ranges::all_of(start.substr(0, equals), in_name) &&
         std::ranges::all_of(lines, has_other_name);
}

struct ForeignFormat {
  bool (*matches)(const Opening& lines);
  std::string_view what;
};

constexpr ForeignFormat kForeignFormats[] = {
    {[](const Opening& lines) { return lines[0].starts_with("version https://git-lfs."); },
     "a Git LFS pointer, not the data; fetch the file with git lfs pull"},
    {[](const Opening& lines) {
       return lines[0].find(".git/annex/objects/") != std::string::npos ||
              lines[0].starts_with("/annex/objects/");
     },
     "a git-annex pointer, not the data; fetch the file with git annex get"},
    {[](const Opening& lines) { return AnyStartsWith(lines, {{"<!doctype html", "<html"}}); },
     "an HTML page, not the data; download the raw file"},
    {[](const Opening& lines) { return AnyStartsWith(lines, {{"<?xml", "<graphml", "<gexf"}}); },
     "XML (GraphML or GEXF), which is not supported; export an edge list"},
    {IsHttpError, "a web server's error, not the data; download the file again"},
    {IsMultilineAdjacency,
     "NetworkX's multiline adjacency list, which is not supported; use write_edgelist()"},
    {[](const Opening& lines) { return AnyStartsWith(lines, {{"- source: ", "- from: "}}); },
     "YAML, which is not supported; convert it to JSON Lines"},
    {[](const Opening& lines) {
       return IsAmong({{"graph td", "graph lr", "flowchart td", "flowchart lr"}}, lines[0]);
     },
     "a Mermaid diagram, which is not supported; export an edge list"},
    {[](const Opening& lines) {
       return lines[0].find("::") != std::string::npos &&
              lines[0].find_first_not_of("0123456789:.") == std::string::npos;
     },
     "a table separated by ::, as those of MovieLens are; sed 's/::/,/g' makes CSV of it"},
    {IsGml,
     "GML, which is not supported; export an edge list, as NetworkX's write_edgelist() does"},
    {IsDot, "Graphviz DOT, which is not supported; export an edge list"},
    {IsDimacs,
     "a DIMACS graph, which is not supported; awk '/^[ea] / {print $2, $3}' makes an edge list"},
    {[](const Opening& lines) {
       return lines[0] == "dl" || (lines[0].starts_with("dl ") && HasAll(lines[0], {{"n", "="}}));
     },
     "UCINET DL, which is not supported; export an edge list"},
    {[](const Opening& lines) { return lines[0].starts_with("nodedef>"); },
     "GDF, which is not supported; export an edge list"},
    {[](const Opening& lines) { return lines[0] == "leda.graph"; },
     "a LEDA graph, which is not supported; export an edge list"},
    {[](const Opening& lines) { return lines[0].starts_with("(tlp "); },
     "Tulip's TLP, which is not supported; export an edge list"},
    {[](const Opening& lines) { return AnyStartsWith(lines, {{"*node data", "*tie data"}}); },
     "Netdraw's VNA, which is not supported; export an edge list"},
    {[](const Opening& lines) { return AnyStartsWith(lines, {{"@prefix "}}); },
     "RDF in Turtle, which is not supported; export an edge list"},
    {IsNTriples,
     "RDF in N-Triples, which is not supported; awk '{print $1, $3}' makes an edge list"},
    {IsCypher, "Cypher, which is not supported; export the relationships as CSV"},
    {IsPrintedSparseMatrix, "a sparse matrix as SciPy prints it; save it with scipy.io.mmwrite()"},
    {IsNamesAndValues,
     "rows of name=value pairs, which are not supported; export CSV or JSON Lines"},
    {[](const Opening& lines) {
       return AnyLine(lines,
                      [](std::string_view line) {
                        return (line.starts_with("insert into ") ||
                                line.starts_with("create table ")) &&
                               (line.find('(') != line.npos || line.ends_with("values"));
                      }) ||
              AnyStartsWith(lines, {{"-- postgresql database dump", "-- mysql dump"}});
     },
     "an SQL dump; load it, and export the table as CSV"},
    {[](const Opening& lines) { return lines[0].starts_with("account address,show boosts"); },
     "Mastodon's list of what one account follows, so each row has only one end of a link; add a "
     "column with the account's own address, and name both with --source-field and --target-field"},
};

using Fields = std::vector<std::string>;
using NodeNames = std::set<std::string_view>;

// The rows from one comment to the next. Two formats give those comments a meaning.
struct Section {
  std::string_view heading;  // The comment, without its mark.
  std::vector<Fields> rows;
};

// The first has the rows before any comment.
std::vector<Section> SectionsOf(std::span<const std::string_view> lines) {
  std::vector<Section> sections(1);
  FieldSplitter splitter;
  for (const std::string_view line : lines) {
    if (IsComment(line)) {
      sections.push_back({TrimBlanks(TrimBlanks(line).substr(1))});
    } else if (splitter.Split(line, ' ') && !splitter.fields().empty()) {
      sections.back().rows.emplace_back(splitter.fields().begin(), splitter.fields().end());
    }
  }
  return sections;
}

// Each node once with its label, a bare "#", and then edges among those nodes.
bool IsTgf(std::span<const Section> sections) {
  if (sections.size() != 2 || !sections[1].heading.empty() || sections[1].rows.empty())
    return false;
  NodeNames nodes;
  for (const Fields& row : sections[0].rows) {
    if (!nodes.insert(row[0]).second) return false;
  }
  const auto has_label = [&](const Fields& row) {
    return row.size() == 1 || row[1] == row[0] || !nodes.contains(row[1]);
  };
  const auto joins_nodes = [&](const Fields& row) {
    return row.size() > 1 && nodes.contains(row[0]) && nodes.contains(row[1]);
  };
  return std::ranges::all_of(sections[0].rows, has_label) &&
         std::ranges::all_of(sections[1].rows, joins_nodes);
}

// "# node", and then a row for each neighbour, perhaps with a weight. In an edge list that is
// grouped by node in this way, the rows repeat their heading.
bool IsLgl(std::span<const Section> sections) {
  if (sections.size() < 3 || !sections[0].rows.empty()) return false;
  NodeNames neighbors;
  for (const Section& section : sections.subspan(1)) {
    if (section.heading.empty() || std::ranges::any_of(section.heading, IsBlank)) return false;
    for (const Fields& row : section.rows) {
      if (row[0] == section.heading || row.size() > 2) return false;
      if (row.size() == 2 && (row[1] == section.heading || !ParseNumber(row[1]))) return false;
      neighbors.insert(row[0]);
    }
  }
  // Headings such as "2023" and "2024" only divide an edge list.
  const auto is_node = [&](const Section& section) { return neighbors.contains(section.heading); };
  return 2 * static_cast<size_t>(std::ranges::count_if(sections, is_node)) >= sections.size() - 1;
}

// Whether some member called `name` opens with `bracket`.
bool HasMember(std::string_view json, std::string_view name, char bracket) {
  const std::string quoted = fmt::format("\"{}\"", name);
  for (size_t at = json.find(quoted); at != json.npos; at = json.find(quoted, at + 1)) {
    const size_t value = json.find_first_not_of(": \t\r\n", at + quoted.size());
    if (value != json.npos && json[value] == bracket) return true;
  }
  return false;
}

bool FirstMemberIsList(std::string_view json) {
  const size_t name_end = json.find("\":");
  const size_t value =
      name_end == json.npos ? name_end : json.find_first_not_of(": \t\r\n", name_end + 1);
  return value != json.npos && json[value] == '[';
}

}  // namespace

absl::Status RefuseForeignJson(std::string_view head) {
  if (HasMember(head, "nodes", '[') || HasMember(head, "links", '[') ||
      HasMember(head, "edges", '[')) {
    return InvalidArgument(
        "this is a whole graph in one JSON object (node-link, as NetworkX and D3 write it), which "
        "is not supported; jq -c '(.links // .edges)[]' takes out its edges");
  }
  if (head.find(R"(":{"0":)") != head.npos) {
    return InvalidArgument(
        "this JSON holds a table column by column, as pandas writes it; use "
        "to_json(orient=\"records\", lines=True)");
  }
  if (FirstMemberIsList(head)) {
    return InvalidArgument(
        "this JSON object holds lists, not events; if it maps each node to its neighbours, jq -r "
        "'to_entries[] | [.key] + .value | @tsv' makes a file for --format adjacency");
  }
  return absl::OkStatus();
}

absl::Status RefuseForeignText(std::span<const std::string_view> lines) {
  Opening opening;
  for (const std::string_view line : lines) {
    if (opening.size() == kOpeningLines) break;
    if (IsComment(line) || TrimBlanks(line).empty()) continue;
    absl::AsciiStrToLower(&opening.emplace_back(TrimBlanks(line)));
  }
  if (opening.empty()) return absl::OkStatus();
  for (const ForeignFormat& format : kForeignFormats) {
    if (format.matches(opening)) return InvalidArgument("this is {}", format.what);
  }
  const std::vector<Section> sections = SectionsOf(lines);
  if (IsTgf(sections)) {
    return InvalidArgument(
        "this is the Trivial Graph Format, which is not supported; sed '1,/^#/d' leaves its edges");
  }
  if (IsLgl(sections)) {
    return InvalidArgument(
        "this is LGL, which is not supported; awk '/^#/ {{u = $2; next}} {{print u, $1}}' makes an "
        "edge list, and grep -v '^#' does if its rows are edges already");
  }
  return absl::OkStatus();
}

}  // namespace linkcast
