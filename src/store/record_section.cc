#include "store/record_section.h"

#include <algorithm>
#include <span>
#include <string>
#include <vector>

#include "store/node_set.h"

namespace linkcast {
namespace {

// Stands for the code of a text, which means nothing outside the process.
constexpr KeyCode kStoredTextCode = 0;

void WriteTable(const RecordTable::View& table, const SavedGraph& saved, CheckedWriter& out) {
  std::vector<RecordEntry> entries;
  std::vector<KeyCode> text_codes;
  out.Put(uint64_t{table.size});
  if (table.size == 0) return;
  for (NodeId node = 0; node < saved.numbers.size() && out.status().ok(); ++node) {
    entries.clear();
    text_codes.clear();
    for (const RecordRun& run : table.lists.Runs(node)) {
      for (const RecordEntry entry : run.entries()) {
        const bool is_text = ShapeOf(entry.code) == KeyShape::kText;
        if (is_text) text_codes.push_back(KeyCode{entry.code});
        entries.push_back({is_text ? kStoredTextCode : entry.code, saved.numbers[entry.target]});
      }
    }
    if (entries.empty()) continue;
    out.Put(saved.numbers[node]);
    out.Put(static_cast<uint32_t>(entries.size()));
    out.PutArray(entries);
    for (const KeyCode code : text_codes) out.PutString(table.Text(code));
  }
}

// Checks that the graph has what each record backs.
class RecordChecker {
 public:
  explicit RecordChecker(const GraphVersion& graph) : graph_(graph), followed_(graph.id_limit()) {}

  bool Check(RecordKind kind, NodeId source, std::span<const RecordEntry> entries) {
    const auto all_targets = [&](const auto& holds) {
      return std::ranges::all_of(entries, [&](const RecordEntry& entry) {
        return entry.target < graph_.id_limit() && holds(entry.target);
      });
    };
    if (kind == RecordKind::kHide) {
      return graph_.IsHidden(source) && all_targets([&](NodeId node) { return node == source; });
    }
    if (kind == RecordKind::kBlock) {
      return all_targets([&](NodeId target) { return graph_.Blocks(source, target); });
    }
    graph_.ForEachContact(source, graph_.ContactCount(source), [&](NodeId other, Direction way) {
      followed_.AddIf(HasOut(way), other);
    });
    const bool follows_all = all_targets([&](NodeId target) { return followed_.Contains(target); });
    graph_.Contacts(source).ForEachRun([&](auto run) { followed_.ClearAround(run); });
    return follows_all;
  }

 private:
  const GraphVersion& graph_;
  NodeSet followed_;
};

absl::Status ReadTable(CheckedReader& in, const GraphVersion& graph, RecordKind kind,
                       RecordTable& table) {
  RecordChecker checker(graph);
  std::vector<RecordEntry> entries;
  std::vector<std::string> texts;
  const auto size = in.Take<uint64_t>();
  for (NodeId least = 0; table.size() < size;) {
    const auto source = in.Take<NodeId>();
    in.TakeArray(in.Take<uint32_t>(), entries);
    texts.clear();
    while (texts.size() < entries.size() && entries[texts.size()].code == kStoredTextCode) {
      texts.emplace_back(in.TakeString());
    }
    RETURN_IF_ERROR(in.status());
    if (source < least || source >= graph.id_limit() || !checker.Check(kind, source, entries) ||
        !table.Restore(source, entries, texts) || table.size() > size) {
      return absl::DataLossError("a keyed record is impossible");
    }
    least = source + 1;
  }
  table.FinishRestore();
  return in.status();
}

}  // namespace

void WriteRecords(const Ledger::Snapshot& records, const SavedGraph& saved, CheckedWriter& out) {
  for (const RecordTable::View& table : records) WriteTable(table, saved, out);
}

absl::Status ReadRecords(CheckedReader& in, const GraphVersion& graph, Ledger& ledger) {
  for (const RecordKind kind : kRecordKinds) {
    RETURN_IF_ERROR(ReadTable(in, graph, kind, ledger.TableToRestore(kind)));
  }
  return absl::OkStatus();
}

}  // namespace linkcast
