#include "cli/list_printer.h"

#include <absl/strings/ascii.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <string_view>

#include "query/answer_json.h"

namespace linkcast::cli {
namespace {

constexpr std::string_view kDigits = "0123456789";
// A longer number is shown, and saved again, as 1.23457E+11.
constexpr size_t kMaxSpreadsheetDigits = 11;

// "mar1", "Sept-2", "june 2020".
bool LooksLikeDate(std::string_view lower) {
  constexpr std::array<std::string_view, 12> kMonths = {
      "january", "february", "march",     "april",   "may",      "june",
      "july",    "august",   "september", "october", "november", "december"};
  const size_t letters = lower.find_first_not_of("abcdefghijklmnopqrstuvwxyz");
  if (letters < 3 || letters == lower.npos) return false;
  return lower.find_first_not_of("0123456789 -/.,", letters) == lower.npos &&
         std::ranges::any_of(kMonths, [&](std::string_view month) {
           return month.starts_with(lower.substr(0, letters));
         });
}

// Whether a spreadsheet shows `id` as it is, and neither runs it nor converts it.
bool SurvivesSpreadsheet(std::string_view id) {
  if (id.find_first_not_of(kDigits) == id.npos) {
    return id.size() <= kMaxSpreadsheetDigits && (id == "0" || !id.starts_with('0'));
  }
  // The block of full-width digits and signs, which East Asian editions take for the ASCII ones.
  if ((id[0] & 0x80) != 0) return !id.starts_with("\xEF\xBC");
  const std::string lower = absl::AsciiStrToLower(std::string(id));
  return lower[0] >= 'a' && lower[0] <= 'z' && lower != "true" && lower != "false" &&
         !LooksLikeDate(lower);
}

std::string CsvText(std::string_view text) {
  std::string cell = SurvivesSpreadsheet(text) ? "" : "'";
  // Some spreadsheets split at semicolons and tabs too.
  if (text.find_first_of(",;\t\"\r\n ") == text.npos) return cell.append(text);
  for (const char c : text) cell.append(c == '"' ? 2 : 1, c);
  return '"' + cell + '"';
}

// `link` is a NamedLink or a NamedRecommendation.
std::string MutualInWords(const auto& link) {
  return fmt::format("{} mutual: {}{}", link.mutual_count, fmt::join(link.mutual, ", "),
                     link.mutual_count > link.mutual.size() ? ", ..." : "");
}

std::string ReasonInWords(const NamedLink& link) {
  if (link.mutual_count > 0) return MutualInWords(link);
  return link.path.empty() ? "" : fmt::format("via {}", fmt::join(link.path, " > "));
}

std::string ReasonInWords(const NamedRecommendation& link) {
  if (link.reason == "mutual") return MutualInWords(link);
  return link.reason == "follows_you" ? "follows you" : link.reason;
}

}  // namespace

ListPrinter::ListPrinter(ListStyle style, bool reasons)
    : style_(style),
      reasons_(reasons),
      table_({{"NODE"},
              {"RANK", Table::kRight},
              {"LINK"},
              {"SCORE", Table::kRight},
              {reasons ? "REASON" : ""}}) {
  if (style == ListStyle::kCsv)
    text_ = "source,target,rank,score,mutual_count,index,version,exact\n";
}

void ListPrinter::AddList(const NamedList& list) {
  inexact_ += list.exact ? 0 : 1;
  unknown_ += list.known ? 0 : 1;
  if (style_ == ListStyle::kJson) {
    text_ += ListAsJson(list, reasons_);
  } else if (style_ == ListStyle::kTable && list.links.empty()) {
    table_.AddLine({list.node, "-", "-", "-", list.known ? "nothing to suggest" : "unknown node"});
  } else {
    for (size_t i = 0; i < list.links.size(); ++i) AddLink(list, list.links[i], i + 1);
  }
}

void ListPrinter::AddGlobalLink(const NamedList& list, uint64_t rank) {
  if (style_ != ListStyle::kJson) return AddLink(list, list.links[0], rank);
  text_ += GlobalLinkAsJson(list, reasons_);
}

void ListPrinter::AddLink(const NamedList& list, const NamedLink& link, uint64_t rank) {
  if (style_ == ListStyle::kTable) {
    table_.AddLine(
        {list.node, std::to_string(rank), link.node, FormatScore(link.score), ReasonInWords(link)});
    return;
  }
  text_ += fmt::format("{},{},{},{},{},{},{},{}\n", CsvText(list.node), CsvText(link.node), rank,
                       link.score, reasons_ ? std::to_string(link.mutual_count) : "",
                       CsvText(list.index), list.version, list.exact);
}

absl::Status ListPrinter::Emit() {
  return Print(style_ == ListStyle::kTable ? table_.Render() : std::exchange(text_, {}));
}

RecommendationPrinter::RecommendationPrinter(ListStyle style)
    : style_(style),
      table_({{"NODE"},
              {"RANK", Table::kRight},
              {"LINK"},
              {"SCORE", Table::kRight},
              {"RANKER"},
              {"REASON"}}) {
  if (style == ListStyle::kCsv)
    text_ = "source,target,rank,score,reason,mutual_count,ranker,version\n";
}

void RecommendationPrinter::AddList(const RecommendedList& list) {
  unknown_ += list.known ? 0 : 1;
  if (style_ == ListStyle::kJson) {
    text_ += RecommendedAsJson(list);
    return;
  }
  if (style_ == ListStyle::kTable && list.links.empty()) {
    table_.AddLine({list.node, "-", "-", "-", list.ranker, "nobody is left to suggest"});
  }
  for (size_t rank = 1; const NamedRecommendation& link : list.links) {
    if (style_ == ListStyle::kTable) {
      table_.AddLine({list.node, std::to_string(rank), link.node, FormatScore(link.score),
                      list.ranker, ReasonInWords(link)});
    } else {
      text_ += fmt::format("{},{},{},{},{},{},{},{}\n", CsvText(list.node), CsvText(link.node),
                           rank, link.score, link.reason, link.mutual_count, CsvText(list.ranker),
                           list.version);
    }
    ++rank;
  }
}

absl::Status RecommendationPrinter::Emit() {
  return Print(style_ == ListStyle::kTable ? table_.Render() : std::exchange(text_, {}));
}

std::string FormatScore(double score) {
  if (score > 0 && score < 0.001) return fmt::format("{:.2e}", score);
  return fmt::format("{:.4f}", score);
}

}  // namespace linkcast::cli
