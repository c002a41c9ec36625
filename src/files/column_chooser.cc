#include "files/column_chooser.h"

#include <absl/strings/ascii.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <functional>
#include <set>
#include <vector>

#include "base/text.h"
#include "decode/field_names.h"
#include "decode/float_ids.h"
#include "decode/times.h"
#include "decode/words.h"

namespace linkcast {
namespace {

std::string ListNames(const Cells& names) {
  std::vector<std::string> quoted;
  for (size_t i = 0; i < std::min<size_t>(names.size(), 20); ++i) {
    quoted.push_back(Quoted(names[i], 40));
  }
  return fmt::format("{}", fmt::join(quoted, ", "));
}

// Four in five, so that a few bad lines decide nothing.
template <typename Test>
bool Mostly(const std::vector<std::string>& values, Test test) {
  const size_t passing = std::ranges::count_if(
      values, [&](const std::string& value) { return static_cast<bool>(test(value)); });
  return passing > 0 && passing * 5 >= values.size() * 4;
}

class ColumnChooser {
 public:
  ColumnChooser(const TableShape& shape, const InputOptions& options, WarningList& warnings)
      : shape_(shape), names_(shape.names), options_(options), warnings_(warnings) {
    roles_ =
        GuessRoles(std::vector<std::string_view>(names_.begin(), names_.end()), options.blocks);
    layout_.delimiter = shape.delimiter;
  }

  absl::StatusOr<LineLayout> Choose() {
    if (!options_.key_is_optional || FindColumn(names_, options_.key_field)) {
      ASSIGN_OR_RETURN(layout_.key, Named("--key-field", options_.key_field));
    }
    RETURN_IF_ERROR(ChooseOp());
    RETURN_IF_ERROR(ChooseEnds());
    RETURN_IF_ERROR(ChooseTime());
    RETURN_IF_ERROR(ChooseWhere());
    ChooseKnownColumns();
    ChooseIdForms();
    layout_.names = names_;
    layout_.width = WidthWithoutVerbs();
    if (shape_.header_line) layout_.header_columns = names_.size();
    const auto has_space = [](const std::string& id) { return id.find(' ') != id.npos; };
    layout_.spaces_if_no_tab = shape_.delimiter == '\t' && !options_.delimiter &&
                               std::ranges::none_of(Column(shape_, layout_.source), has_space) &&
                               std::ranges::none_of(Column(shape_, layout_.target), has_space);
    return layout_;
  }

 private:
  absl::StatusOr<std::optional<size_t>> Named(std::string_view flag,
                                              const std::string& field) const {
    if (field.empty()) return std::nullopt;
    const std::optional<size_t> column = FindColumn(names_, field);
    if (column || shape_.records.empty()) return column;
    if (names_.empty()) {
      return InvalidArgument(
          "{} {} needs a header with that name, but the file starts with {}; give the column's "
          "number from 1",
          flag, Quoted(field), ListNames(shape_.records[0]));
    }
    return InvalidArgument("{} {} is none of the columns {}", flag, Quoted(field),
                           ListNames(names_));
  }

  absl::Status ChooseWhere() {
    for (const Condition& condition : options_.where) {
      const absl::StatusOr<std::optional<size_t>> column = Named("--where", condition.field());
      if (column.ok()) {
        if (*column) layout_.where.emplace_back(**column, condition);
      } else if (options_.any_format) {
        // The conditions may be meant for the topic that follows this file.
        warnings_.Raise(condition.text(),
                        fmt::format("{}, so every row passes it", Message(column.status())));
      } else {
        return column.status();
      }
    }
    return absl::OkStatus();
  }

  void ChooseIdForms() {
    const auto is_float = [](const std::string& id) {
      return ParseFloatId(id).form != FloatId::kNone;
    };
    const auto is_integer = [&](const std::string& id) { return IsDigits(id) || is_float(id); };
    // In a few lines typed by hand, "1.0" is more likely meant as it stands.
    const size_t fewest = shape_.header_line ? 1 : 3;
    layout_.exact_ids = options_.format == Format::kEdges;
    layout_.mostly_integers = true;
    for (const size_t end : {layout_.source, layout_.target}) {
      const std::vector<std::string> ids = Column(shape_, end);
      layout_.float_ids |= ids.size() >= fewest && std::ranges::all_of(ids, is_float) &&
                           options_.format == Format::kAuto && !shape_.starts_signed;
      layout_.text_ids |= !std::ranges::all_of(ids, is_integer);
      layout_.mostly_integers &= std::ranges::count_if(ids, IsDigits) * 2 > std::ssize(ids);
    }
    layout_.numeric_source = IsNumeric(layout_.source, layout_.target);
    layout_.numeric_target = IsNumeric(layout_.target, layout_.source);
  }

  size_t WidthWithoutVerbs() const {
    const auto is_plain = [&](const Cells& row) {
      return row.size() == shape_.width && !ParseVerb(row[0]);
    };
    const bool plain = shape_.width >= 2 && std::ranges::any_of(shape_.records, is_plain);
    return plain || layout_.op ? shape_.width : 2;
  }

  // A column of nothing but nulls is taken to be like the other end's.
  bool IsNumeric(size_t column, size_t other_end) const {
    std::vector<std::string> ids = Column(shape_, column);
    if (ids.empty()) ids = Column(shape_, other_end);
    return !ids.empty() && std::ranges::all_of(ids, [](const std::string& id) {
      return ParseNumber(id).has_value();
    });
  }

  absl::Status ChooseOp() {
    if (options_.op_field == kNoField) return absl::OkStatus();
    ASSIGN_OR_RETURN(layout_.op, Named("--op-field", options_.op_field));
    if (!layout_.op && !names_.empty()) layout_.op_field = roles_.op_field;
    if (!layout_.op) layout_.op = roles_.op;
    const auto is_op = [](const std::string& word) { return ParseOp(word).has_value(); };
    // A label, unless the sample holds an op. Beside known ends, an "action" may hold one later.
    if (layout_.op && layout_.op_field != OpField::kOps && !shape_.records.empty() &&
        (!roles_.target || layout_.op_field == OpField::kLabels)) {
      const std::vector<std::string> words = Column(shape_, *layout_.op);
      const bool letters = layout_.op_field == OpField::kActions && Mostly(words, ParseOpLetter);
      if (!letters && std::ranges::none_of(words, is_op) &&
          std::ranges::none_of(words, SoundsNegative)) {
        layout_.op.reset();
      }
    }
    for (const size_t column : {0, 2}) {
      if (layout_.op || !names_.empty() || shape_.width <= 2) break;
      const std::vector<std::string> words = Column(shape_, column);
      const bool all_rows = words.size() * 5 >= shape_.records.size() * 4;
      if ((Mostly(words, is_op) && (column != 0 || AllWideEnough())) ||
          (all_rows && AreChangeLetters(words)))
        layout_.op = column;
    }
    return absl::OkStatus();
  }

  // Lines of two ids may stand among those that open with a verb.
  bool AllWideEnough() const {
    return std::ranges::all_of(shape_.records,
                               [](const Cells& row) { return row.size() != 2 || ParseOp(row[0]); });
  }

  // I, U and D, and not as the names of nodes.
  bool AreChangeLetters(const std::vector<std::string>& words) const {
    const auto is_letter = [](const std::string& word) {
      return word == "I" || word == "U" || word == "D";
    };
    return std::ranges::all_of(words, is_letter) && std::ranges::count(words, "I") > 0 &&
           std::ranges::none_of(Column(shape_, 1), [](const std::string& id) {
             return id.size() == 1 && absl::ascii_isupper(id[0]);
           });
  }

  absl::Status ChooseEnds() {
    ASSIGN_OR_RETURN(std::optional<size_t> source, Named("--source-field", options_.source_field));
    ASSIGN_OR_RETURN(std::optional<size_t> target, Named("--target-field", options_.target_field));
    if (!source || !target) {
      ASSIGN_OR_RETURN(std::vector<size_t> rest, LikelyEnds());
      std::erase_if(rest, [&](size_t column) { return column == source || column == target; });
      if (!source) source = rest.front();
      if (!target) target = rest.back();
    }
    if (source == target) {
      return InvalidArgument("--source-field and --target-field name the same column");
    }
    layout_.source = *source;
    layout_.target = *target;
    return absl::OkStatus();
  }

  // Two columns.
  absl::StatusOr<std::vector<size_t>> LikelyEnds() const {
    if (roles_.target) return std::vector{*roles_.source, *roles_.target};
    if (IsNeo4jHeader(names_)) {
      return InvalidArgument(
          "this is Neo4j's export, with rows for nodes among those for relationships; pass "
          "--source-field _start --target-field _end --where '_type is not null'");
    }
    std::vector<size_t> free;
    for (size_t column = 0; column < names_.size() || free.size() < 2; ++column) {
      const bool taken = column == layout_.op || column == layout_.key;
      const bool other = names_.size() > 2 && column < names_.size() &&
                         (column == roles_.time || IsWeightName(names_[column]));
      if (!taken && !other) free.push_back(column);
    }
    if (!names_.empty() && free.back() >= names_.size()) return NoEnds();
    if (free.size() > 2 && IsRecordIdName(names_[free[0]])) free.erase(free.begin());
    if (free.size() == 2 || shape_.names_are_numbers) return std::vector{free[0], free[1]};

    std::vector<size_t> likely = free;
    std::erase_if(likely, [&](size_t column) { return !SoundsLikeColumn(names_[column]); });
    if (likely.size() == 2) return likely;
    if (likely.size() > 2 || MayPrecedeEnds(free[0], free[1], free[2])) return NoEnds();
    return std::vector{free[0], free[1]};
  }

  // Whether `first` may be a row's key or label, and the ends the two columns after it.
  bool MayPrecedeEnds(size_t first, size_t second, size_t third) const {
    const auto kind = [&](size_t column) {
      const std::vector<std::string> values = Column(shape_, column);
      return std::pair(Mostly(values, ParseNumber), Mostly(values, LooksLikeTime));
    };
    if (shape_.records.empty() || kind(second) != kind(third)) return false;
    if (kind(first) != kind(second)) return true;
    const std::vector<std::string> values = Column(shape_, first);
    const auto number = [](const std::string& value) { return ParseNumber(value).value_or(0); };
    const bool counts_up =
        values.size() > 1 &&
        std::ranges::adjacent_find(values, std::greater_equal(), number) == values.end();
    return counts_up || (IsUnique(values) && NormalName(names_[first]).ends_with("id") &&
                         !NormalName(names_[second]).ends_with("id"));
  }

  absl::Status NoEnds() const {
    return InvalidArgument(
        "cannot tell which of the columns {} are the two ends; pass --source-field and "
        "--target-field",
        ListNames(names_));
  }

  bool IsFree(size_t column) const {
    return column != layout_.source && column != layout_.target && column != layout_.op &&
           column != layout_.key;
  }

  absl::Status ChooseTime() {
    layout_.seek_time = false;
    if (options_.time_field == kNoField) return absl::OkStatus();
    ASSIGN_OR_RETURN(layout_.time, Named("--time-field", options_.time_field));
    if (!layout_.time) layout_.time = GuessTime();
    layout_.time_format = options_.time_format;
    if (!layout_.time) {
      // With nothing to go by yet, later lines speak for themselves.
      layout_.seek_time = names_.empty() && Column(shape_, 2).size() * 2 <= shape_.records.size();
      return absl::OkStatus();
    }
    if (!layout_.time_format.empty()) return absl::OkStatus();
    const std::string name = *layout_.time < names_.size() ? NormalName(names_[*layout_.time]) : "";
    ASSIGN_OR_RETURN(layout_.time_format, InferTimeFormat(Column(shape_, *layout_.time), name));
    if (layout_.time_format.empty() && name.ends_with("ms")) layout_.time_format = "ms";
    return absl::OkStatus();
  }

  std::optional<size_t> GuessTime() const {
    if (roles_.time && IsFree(*roles_.time)) return roles_.time;
    for (size_t column = 0; column < std::max(shape_.width, names_.size()); ++column) {
      if (!IsFree(column)) continue;
      std::vector<std::string> values = Column(shape_, column);
      // Under another name a number is a weight, whatever its size.
      const bool named = column < names_.size() && !shape_.names_are_numbers;
      const bool timed_name = named && SoundsLikeTime(names_[column]);
      if (named && !timed_name && (Mostly(values, ParseNumber) || NamesOtherTime(names_[column])))
        continue;
      if (timed_name && options_.time_format.empty() && Mostly(values, ParseUnambiguousDate))
        return column;
      // Text there is a bad line, and says nothing about what the column's numbers are.
      std::erase_if(values,
                    [](const std::string& value) { return !absl::ascii_isdigit(value[0]); });
      const auto is_time = [&](const std::string& value) {
        return options_.time_format.empty() ? LooksLikeTime(value)
                                            : ParseTime(value, options_.time_format).has_value();
      };
      if (values.size() * 2 >= Column(shape_, column).size() && Mostly(values, is_time))
        return column;
    }
    const bool bare = names_.empty() && shape_.width == 3 && IsFree(2);
    return bare && IsElapsedSeconds(Column(shape_, 2)) ? std::optional<size_t>(2) : std::nullopt;
  }

  // Many published streams count seconds from their own start, some in steps as long as a year.
  // Such a column never falls. A constant one is a weight, unless it is 0 or at least a day.
  static bool IsElapsedSeconds(const std::vector<std::string>& values) {
    constexpr size_t kFewestSteps = 50;
    constexpr size_t kFewestInOneStep = 500;
    constexpr double kDay = 86'400;
    const auto number = [](const std::string& value) { return ParseNumber(value).value_or(0); };
    if (!std::ranges::all_of(values, IsDigits) || !std::ranges::is_sorted(values, {}, number))
      return false;
    if (std::set(values.begin(), values.end()).size() >= kFewestSteps) return true;
    return values.size() >= kFewestInOneStep &&
           (number(values.back()) == 0 || number(values.back()) >= kDay);
  }

  void ChooseKnownColumns() {
    size_t known = names_.size();
    for (const std::optional<size_t> column :
         {std::optional(layout_.source), std::optional(layout_.target), layout_.time, layout_.key,
          layout_.op}) {
      if (column) known = std::max(known, *column + 1);
    }
    for (const auto& [column, condition] : layout_.where) known = std::max(known, column + 1);
    // A column of labels, as opposed to ids with spaces in them, makes every row equally wide.
    const size_t that_wide = std::ranges::count(shape_.records, shape_.width, &Cells::size);
    const bool regular =
        shape_.delimiter != ' ' || (that_wide > 1 && that_wide * 10 >= shape_.records.size() * 9);
    for (size_t column = known; regular && column < shape_.width; ++column) {
      if (shape_.delimiter != ' ' || !Mostly(Column(shape_, column), ParseNumber))
        known = column + 1;
    }
    for (size_t column = 0; column < known && column < shape_.width; ++column) {
      if (IsFree(column) && Mostly(Column(shape_, column), ParseNumber))
        layout_.number_columns.push_back(column);
    }
    const bool ends_named = !options_.source_field.empty() && !options_.target_field.empty();
    layout_.known_columns = ends_named && names_.empty() ? LineLayout::kAnyNumber : known;
  }

  const TableShape& shape_;
  const Cells& names_;
  const InputOptions& options_;
  WarningList& warnings_;
  FieldRoles roles_;
  LineLayout layout_;
};

}  // namespace

absl::StatusOr<LineLayout> ChooseColumns(const TableShape& shape, const InputOptions& options,
                                         WarningList& warnings) {
  return ColumnChooser(shape, options, warnings).Choose();
}

std::string ColumnSummary(const LineLayout& layout, const Cells& names) {
  const auto column = [&](size_t index) {
    return index < names.size() && !names[index].empty() ? Quoted(names[index])
                                                         : fmt::format("column {}", index + 1);
  };
  std::string text =
      fmt::format("source {}, target {}", column(layout.source), column(layout.target));
  if (layout.op) text += ", op " + column(*layout.op);
  if (layout.sign) text += ", -1 in " + column(*layout.sign) + " removes";
  if (layout.key) text += ", key " + column(*layout.key);
  if (layout.time) text += ", time " + column(*layout.time);
  if (layout.time && !layout.time_format.empty()) text += " as " + Printable(layout.time_format);
  if (!layout.time && !layout.seek_time) text += ", no time";
  if (layout.float_ids) text += "; ids such as 7.0 are read as 7 (--format edges keeps them)";
  return text;
}

}  // namespace linkcast
