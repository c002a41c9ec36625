#include "files/file_reader.h"

#include <algorithm>
#include <chrono>
#include <functional>
#include <iterator>
#include <memory>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "base/bytes.h"
#include "base/text.h"
#include "decode/decoder.h"
#include "decode/json_parser.h"
#include "decode/line_parser.h"
#include "event/input_limits.h"
#include "event/protobuf_codec.h"
#include "files/adjacency_layout.h"
#include "files/avro_file.h"
#include "files/byte_source.h"
#include "files/foreign_formats.h"
#include "files/json_lines.h"
#include "files/json_times.h"
#include "files/layout.h"
#include "files/line_reader.h"
#include "files/pajek.h"
#include "files/table_header.h"
#include "graph/ledger.h"

namespace linkcast {
namespace {

constexpr size_t kBatchEvents = 8192;
constexpr size_t kBatchBytes = size_t{1} << 20;
constexpr uint64_t kBadLinesShown = 20;
// The layout is inferred from this many lines, or from what a live pipe delivers in this long.
constexpr size_t kSampleLines = 1000;
constexpr std::chrono::milliseconds kSampleWait{250};
// A quoted field may run over this many lines.
constexpr size_t kMaxLinesInRecord = 100;

struct HeldLine {
  explicit HeldLine(const Line& line)
      : text(line.text), number(line.number), too_long(line.too_long) {}
  Line view() const { return {text, number, too_long}; }

  std::string text;
  uint64_t number;
  bool too_long;
};

bool IsContent(std::string_view line) { return !IsComment(line) && !TrimBlanks(line).empty(); }

bool IsTextFormat(Format format) {
  return format == Format::kEdges || format == Format::kAdjacency;
}

bool IsJsonLine(std::string_view line) { return LooksLikeJson(line) || IsKeyedJson(line); }

std::vector<std::string_view> ContentOf(const std::vector<HeldLine>& sample) {
  std::vector<std::string_view> content;
  for (const HeldLine& line : sample) {
    if (IsContent(line.text)) content.push_back(line.text);
  }
  return content;
}

bool IsMostlyJson(std::vector<std::string_view> lines) {
  std::erase_if(lines, [](std::string_view line) {
    return IsJsonRemark(line) || IsPlainKeyedTombstone(line);
  });
  const size_t json = std::ranges::count_if(lines, IsJsonLine);
  return json > 0 && json * 2 + (IsJsonLine(lines[0]) ? 1 : 0) > lines.size();
}

// One pass over one file.
class Reading {
 public:
  Reading(std::string name, InputOptions options, const BatchSink& sink,
          const ReadObserver& observer)
      : name_(std::move(name)), options_(std::move(options)), sink_(sink), observer_(observer) {}

  absl::Status Run(const std::string& path) {
    const absl::Status status = Read(path);
    if (!sink_failure_.ok()) return sink_failure_;
    // What was read before the damage is good, whatever the caller makes of it.
    RETURN_IF_ERROR(Deliver());
    if (delivered_ && !found_link_ && bad_lines_ == 0 && !options_.where.empty()) {
      warnings_.Raise("no row", "no row passes --where");
    }
    ShowWarnings();
    if (!status.ok()) return Error(status.code(), "{}: {}", name_, Message(status));
    if (!delivered_) Note("no events found");
    if (bad_lines_ == 0) return absl::OkStatus();
    const std::string count =
        fmt::format("{} bad {}{}", bad_lines_, unit_, bad_lines_ == 1 ? "" : "s");
    if (options_.skip_bad_lines) {
      Note("skipped " + count);
      return absl::OkStatus();
    }
    if (warnings_.Has("shape")) {  // Skipping lines would not help.
      return InvalidArgument("{}: {}, the first on {} {}; see the warning above", name_, count,
                             unit_, first_bad_line_);
    }
    return InvalidArgument("{}: {}, the first on {} {}; fix {}, or pass --skip-bad-lines", name_,
                           count, unit_, first_bad_line_, bad_lines_ == 1 ? "it" : "them");
  }

 private:
  absl::Status Read(const std::string& path) {
    ASSIGN_OR_RETURN(std::unique_ptr<FileSource> file, FileSource::Open(path));
    file_ = file.get();
    source_ = std::move(file);
    std::string compression;
    RETURN_IF_ERROR(Decompress(source_, compression));
    if (!compression.empty()) stages_ = compression + ", ";
    ASSIGN_OR_RETURN(std::string_view head, source_->Peek(std::not_fn(MayBecomeAvroFile)));
    if (IsAvroFile(head)) return ReadAvro();
    if (options_.any_format && options_.format == Format::kProtobuf && !IsEdgeEvent(head)) {
      options_.format = Format::kAuto;
    }
    if (options_.format == Format::kProtobuf ||
        ((options_.format == Format::kAuto || options_.any_format) && IsEventBatch(head))) {
      RETURN_IF_ERROR(RefuseRowFlags("Protobuf"));
      return ReadProtobuf();
    }
    std::string encoding;
    RETURN_IF_ERROR(ConvertToUtf8(source_, options_.encoding, encoding));
    if (!encoding.empty()) stages_ += encoding + ", ";
    const auto any = [](std::string_view bytes) { return !bytes.empty(); };
    ASSIGN_OR_RETURN(head, source_->Peek(any));
    if (LooksLikeJson(head)) json_head_ = head.substr(0, kMaxLineBytes);
    return ReadText((!IsTextFormat(options_.format) || options_.any_format) && IsSpreadJson(head));
  }

  // For formats that have neither fields to test nor ids to rename.
  absl::Status RefuseRowFlags(std::string_view format) const {
    const bool filters = !options_.where.empty() && !options_.any_format;
    if (!filters && options_.bipartite != true && !options_.blocks) return absl::OkStatus();
    return InvalidArgument("--where, --bipartite and --blocks do not apply to {}", format);
  }

  absl::Status ReadText(bool json_objects) {
    LineReader lines(json_objects);
    std::vector<HeldLine> sample;
    ASSIGN_OR_RETURN(bool more, TakeSample(lines, sample));
    RETURN_IF_ERROR(ChooseParser(sample, json_objects));
    if (warnings_.Has("shape")) ShowWarnings();
    for (const HeldLine& line : sample) Take(line.view());
    while (sink_failure_.ok()) {
      for (Line line; sink_failure_.ok() && lines.Next(line);) Take(line);
      if (!more) break;
      ASSIGN_OR_RETURN(const std::string_view bytes, ReadMore());
      lines.Append(bytes);
      more = !bytes.empty();
    }
    while (!open_record_.empty()) GiveUpOpenRecord();
    if (json_objects && !lines.arrays_are_whole() && bad_lines_ == 0 && sink_failure_.ok()) {
      Reject(last_line_, InvalidArgument("the JSON is cut short, or its brackets do not match"));
    }
    if (lines.first_legacy_line() > 0) {
      Note(fmt::format(
          "line {} is not UTF-8, so it was read as Windows-1252; --encoding names another",
          lines.first_legacy_line()));
    }
    return CheckRecordCount();
  }

  absl::Status CheckRecordCount() {
    const uint64_t rows = table_ ? table_->records_read() + bad_lines_ : 0;
    if (rows > 0 && rows == rows_if_sized_) {
      warnings_.Raise("size line",
                      "the first row was read as an edge, but equals the numbers of nodes and of "
                      "other rows; pass --header yes if it is a size line, or --header no");
    }
    if (rows >= promised_records_) return absl::OkStatus();
    const std::string what = fmt::format("cut short, with {} of the {} entries of its size line",
                                         rows, promised_records_);
    if (!options_.skip_bad_lines) return InvalidArgument("{}; --skip-bad-lines reads those", what);
    Note(what);
    return absl::OkStatus();
  }

  // Returns whether the file has more bytes.
  absl::StatusOr<bool> TakeSample(LineReader& lines, std::vector<HeldLine>& sample) {
    std::optional<std::chrono::steady_clock::time_point> deadline;
    size_t content = 0;
    size_t bytes = 0;
    for (bool more = true;;) {
      for (Line line; lines.Next(line);) {
        content += IsContent(line.text) ? 1 : 0;
        bytes += line.text.size() + sizeof(HeldLine);
        sample.emplace_back(line);
        if (content == kSampleLines || bytes > 4 * kMaxLineBytes) return more;
      }
      if (!more) return false;
      if (options_.live && content > 0) {
        if (!deadline) deadline = std::chrono::steady_clock::now() + kSampleWait;
        if (!file_->WaitUntil(*deadline)) {
          const std::vector<std::string_view> rows = ContentOf(sample);
          if (IsJsonLine(rows.back()) || !NeedsMoreLines(rows, options_)) return true;
          if (content == 1)
            Note("waiting for more rows, as the first may be a header (--header no says not)");
          deadline.reset();
        }
      }
      ASSIGN_OR_RETURN(const std::string_view chunk, source_->Read());
      lines.Append(chunk);
      more = !chunk.empty();
    }
  }

  absl::Status ChooseParser(const std::vector<HeldLine>& sample, bool json_objects) {
    std::vector<std::string_view> all(sample.size());
    std::ranges::transform(sample, all.begin(), &HeldLine::text);
    const std::vector<std::string_view> content = ContentOf(sample);
    const auto is_object = [](std::string_view text) { return text.starts_with('{'); };
    if (json_objects && !content.empty() && std::ranges::none_of(content, is_object)) {
      return InvalidArgument(
          R"(this JSON holds arrays, not objects such as {{"source":1,"target":2}}; )"
          "jq's @tsv turns pairs into an edge list");
    }
    // A record that is too long to read leaves no content.
    const bool mostly_json =
        json_objects || IsMostlyJson(content) || (content.empty() && !json_head_.empty());
    if (!mostly_json) RETURN_IF_ERROR(RefuseForeignText(all));
    if (options_.any_format && mostly_json == IsTextFormat(options_.format)) {
      options_.format = Format::kAuto;
    }
    // A console consumer prints Avro as JSON.
    if (options_.format == Format::kAvro && !mostly_json && !content.empty()) {
      return InvalidArgument("this is text, not Avro; try --format auto");
    }
    if (IsTextFormat(options_.format)) {
      if (mostly_json) {
        return InvalidArgument("this is JSON, not --format {}; try --format auto",
                               Name(options_.format));
      }
    } else if (options_.format != Format::kAuto || mostly_json) {
      return StartJson(content);
    } else {
      // Lines of JSON may stand among edge text, but stray text in JSON Lines is no edge.
      records_.emplace(options_);
      keyed_json_ = std::ranges::any_of(content, IsKeyedJson);
      std::ranges::replace_if(all, IsJsonLine, "");
    }
    if (!content.empty() && PajekParser::Opens(content[0])) {
      pajek_.emplace(options_.edges != EdgeMode::kUndirected);
      Note(stages_ + "Pajek network; nodes are named by their numbers");
      return RefuseRowFlags("Pajek");
    }
    if (options_.format == Format::kAdjacency) return StartAdjacency(all);
    ASSIGN_OR_RETURN(FileLayout layout, InferLayout(all, options_, warnings_));
    if (!content.empty()) Note(stages_ + layout.description);
    skip_lines_ = layout.skip_lines;
    promised_records_ = layout.promised_records;
    rows_if_sized_ = layout.rows_if_sized;
    table_.emplace(std::move(layout.columns), options_, warnings_);
    return absl::OkStatus();
  }

  absl::Status StartJson(std::span<const std::string_view> content) {
    // One record that is no event may be a whole graph.
    EventBatch trial;
    if (content.size() <= 1 &&
        (content.empty() ||
         !Decoder(options_).DecodeAs(Format::kJson, SplitJsonLine(content[0]), trial).ok())) {
      RETURN_IF_ERROR(RefuseForeignJson(json_head_));
    }
    if (options_.time_format.empty()) options_.time_format = InferJsonTimeFormat(content, options_);
    records_.emplace(options_);
    return absl::OkStatus();
  }

  absl::Status StartAdjacency(std::span<const std::string_view> first_lines) {
    if (!options_.where.empty())
      return InvalidArgument("--where does not apply to --format adjacency");
    ASSIGN_OR_RETURN(AdjacencyFileLayout layout,
                     InferAdjacencyLayout(first_lines, options_, warnings_));
    Note(stages_ + layout.description);
    skip_lines_ = layout.skip_lines;
    adjacency_.emplace(std::move(layout.parser), options_, warnings_);
    return absl::OkStatus();
  }

  void Take(const Line& line) {
    last_line_ = line.number;
    if (line.too_long) {
      while (!open_record_.empty()) GiveUpOpenRecord();
      Reject(line.number, LineTooLong());
    } else if (!open_record_.empty()) {
      ContinueOpenRecord(line);
    } else if (line.number > skip_lines_) {
      const absl::Status status = Parse(line);
      if (absl::IsOutOfRange(status)) {
        open_record_.emplace_back(line);
      } else if (!status.ok()) {
        Reject(line.number, status);
      }
    }
    DeliverIfFull().IgnoreError();
  }

  absl::Status Parse(const Line& line) {
    if (IsFence(line.text)) return absl::OkStatus();
    if (pajek_) return pajek_->Parse(line.text, batch_);
    if (adjacency_) return adjacency_->Parse(line.text, batch_);
    const bool is_json = keyed_json_
                             ? IsJsonLine(line.text)
                             : records_ && line.text.starts_with('{') && LooksLikeJson(line.text);
    if (table_ && !is_json) return table_->Parse(line.text, batch_);
    if (IsContent(line.text) && !IsJsonRemark(line.text)) ParseJson(line);
    return absl::OkStatus();
  }

  void ParseJson(const Line& line) {
    const RawMessage message = SplitJsonLine(line.text);
    NoteRecord(line.number, records_->DecodeAs(Format::kJson, message, batch_));
  }

  void NoteRecord(uint64_t number, const absl::Status& decoded) {
    if (!decoded.ok()) {
      Report(number, decoded);
    } else if (const std::optional<std::string> summary = records_->TakeDescription()) {
      Note(stages_ + *summary);
    }
  }

  void ContinueOpenRecord(const Line& line) {
    open_record_.emplace_back(line);
    if (table_->IsNextRecord(open_record_[0].text, line.text)) return GiveUpOpenRecord();
    std::string row = open_record_[0].text;
    for (size_t i = 1; i < open_record_.size(); ++i) row.append("\n").append(open_record_[i].text);
    const bool may_close = line.text.find('"') != std::string_view::npos;
    const absl::Status status = may_close ? table_->Parse(row, batch_) : absl::OutOfRangeError("");
    if (status.ok()) {
      open_record_.clear();
    } else if (!absl::IsOutOfRange(status) || open_record_.size() > kMaxLinesInRecord ||
               row.size() > kMaxLineBytes) {
      GiveUpOpenRecord();
    }
  }

  // The quote was a mistake, so it costs its own line at most.
  void GiveUpOpenRecord() {
    const std::vector<HeldLine> lines = std::exchange(open_record_, {});
    const bool rows_follow =
        lines.size() == 1 || table_->IsNextRecord(lines[0].text, lines[1].text);
    if (!rows_follow || !table_->ParseDespiteQuote(lines[0].text, batch_).ok()) {
      Reject(lines[0].number,
             InvalidArgument("a quote is not closed, or an id holds a line break, in {}",
                             Quoted(lines[0].text)));
    }
    for (size_t i = 1; i < lines.size(); ++i) Take(lines[i].view());
  }

  // An EdgeEventBatch of any size, taken an event at a time, or one EdgeEvent.
  absl::Status ReadProtobuf() {
    unit_ = "event";
    std::string buffer;
    uint64_t number = 0;
    while (sink_failure_.ok()) {
      ASSIGN_OR_RETURN(const std::string_view bytes, ReadMore());
      if (bytes.empty()) break;
      std::string_view rest = buffer.append(bytes);
      for (std::string_view event; IsEventBatch(rest);) {
        std::string_view after = rest.substr(2);
        if (!TakeSized(after, event)) break;
        ++number;
        const absl::Status status =
            DecodeEvents(rest.substr(0, rest.size() - after.size()), batch_);
        if (!status.ok()) Report(number, status);
        if (batch_.size() >= kBatchEvents) RETURN_IF_ERROR(Deliver());
        rest = after;
      }
      buffer.erase(0, buffer.size() - rest.size());
      if (buffer.size() > kMaxMessageBytes) break;
    }
    if (buffer.empty()) return absl::OkStatus();
    if (number == 0 && IsEdgeEvent(buffer)) return DecodeEvents(buffer, batch_);
    return InvalidArgument("not a whole linkcast.v1.EdgeEventBatch after {} events", number);
  }

  absl::Status ReadAvro() {
    if (options_.any_format && options_.format != Format::kDebezium)
      options_.format = Format::kAuto;
    if (IsTextFormat(options_.format) || options_.format == Format::kProtobuf) {
      return InvalidArgument("this is Avro, not --format {}; try --format auto",
                             Name(options_.format));
    }
    unit_ = "record";
    Decoder& decoder = records_.emplace(options_);
    uint64_t number = 0;
    const auto take = [&](const RecordNode& record) {
      NoteRecord(++number, decoder.DecodeAvro(record, batch_));
      return DeliverIfFull();
    };
    return ReadAvroFile([this] { return ReadMore(); }, options_, take, warnings_);
  }

  absl::StatusOr<std::string_view> ReadMore() {
    if (!file_->WaitUntil(std::chrono::steady_clock::now())) RETURN_IF_ERROR(Deliver());
    return source_->Read();
  }

  absl::Status DeliverIfFull() {
    const bool full = batch_.size() >= kBatchEvents || batch_.text_bytes() >= kBatchBytes;
    return full ? Deliver() : absl::OkStatus();
  }

  absl::Status Deliver() {
    if (sink_failure_.ok() && (!batch_.empty() || batch_.skipped() != EventCounts())) {
      delivered_ = true;
      found_link_ = found_link_ || std::ranges::any_of(batch_.events(), AddsToGraph, &Event::op);
      sink_failure_ = sink_(batch_);
      if (observer_.progress) observer_.progress(file_->position(), file_->size());
      if (options_.live && file_->is_pipe()) ShowWarnings();  // Its end may be far off.
    }
    batch_.Clear();
    return sink_failure_;
  }

  void Reject(uint64_t number, const absl::Status& reason) {
    batch_.CountRejected();
    Report(number, reason);
  }

  void Report(uint64_t number, const absl::Status& reason) {
    if (++bad_lines_ == 1) first_bad_line_ = number;
    if (bad_lines_ <= kBadLinesShown) {
      Note(fmt::format("{} {}: {}", unit_, number, Message(reason)));
    } else if (bad_lines_ == kBadLinesShown + 1) {
      Note(fmt::format("further bad {}s are counted but not shown", unit_));
    }
  }

  void Note(std::string_view text) const {
    if (observer_.note) observer_.note(fmt::format("{}: {}", name_, text));
  }

  // Those that have not been shown yet.
  void ShowWarnings() {
    std::vector<std::string> texts = warnings_.Texts();
    if (records_) std::ranges::move(records_->Warnings(), std::back_inserter(texts));
    for (const std::string& text : texts) {
      if (shown_warnings_.insert(text).second) observer_.Warn(fmt::format("{}: {}", name_, text));
    }
  }

  const std::string name_;
  InputOptions options_;
  const BatchSink& sink_;
  const ReadObserver& observer_;

  std::unique_ptr<ByteSource> source_;
  const FileSource* file_ = nullptr;  // The first stage of source_.
  std::string stages_;                // Such as "gzip, UTF-16LE, ".

  WarningList warnings_;
  std::set<std::string> shown_warnings_;

  std::optional<LineParser> table_;
  std::optional<AdjacencyParser> adjacency_;
  std::optional<Decoder> records_;  // For JSON and Avro.
  std::optional<PajekParser> pajek_;
  uint64_t skip_lines_ = 0;
  uint64_t promised_records_ = 0;
  uint64_t rows_if_sized_ = 0;
  std::string json_head_;  // The file's first bytes, if they are JSON.
  bool keyed_json_ = false;
  uint64_t last_line_ = 1;
  std::vector<HeldLine> open_record_;

  EventBatch batch_;
  bool delivered_ = false;
  bool found_link_ = false;
  absl::Status sink_failure_;
  std::string_view unit_ = "line";
  uint64_t bad_lines_ = 0;
  uint64_t first_bad_line_ = 0;
};

}  // namespace

void ReadObserver::Warn(std::string_view line) const {
  if (warn) {
    warn(line);
  } else if (note) {
    note(fmt::format("warning: {}", line));
  }
}

std::string InputName(const std::string& path) {
  return path == "-" ? "standard input" : Printable(path);
}

absl::Status ReadEvents(const std::string& path, const InputOptions& options, const BatchSink& sink,
                        const ReadObserver& observer) {
  return Reading(InputName(path), options, sink, observer).Run(path);
}

absl::StatusOr<LoadedGraph> LoadGraph(const std::string& path, const InputOptions& options,
                                      const ReadObserver& observer) {
  Graph graph;
  Ledger ledger(graph, options.edges);
  EventCounts counts;
  const auto apply = [&](EventBatch& batch) {
    counts += ledger.Apply(batch.events());
    counts += batch.skipped();
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(ReadEvents(path, options, apply, observer));
  return LoadedGraph{graph.Publish(), counts};
}

}  // namespace linkcast
