// The section has three tables: of follows, of blocks and of hidden nodes. Each is a u64 count of
// records and then, for each node that is the source of any, in rising order:
//
//   source    its number (graph_sections.cc)
//   records   a u32 count; for each, in rising order of code, a u64 key code and the target's
//             number. A hidden node is its own target
//   texts     a string for each record whose code is 0
//
// The code of a key is:
//
//   2^63 + the integer   for a decimal integer below 2^63, with no sign or leading zero
//   2^62 + the TID       for the source's id, "/" and an AT Protocol TID below 2^62. A TID is 13
//                        digits in the base 234567a...z
//   0                    for any other key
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

absl::Status ImpossibleRecord() { return absl::DataLossError("a keyed record is impossible"); }

absl::Status ReadTable(CheckedReader& in, NodeId node_limit, RecordTable& table) {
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
    if (source < least || source >= node_limit || !table.Restore(source, entries, texts) ||
        table.size() > size) {
      return ImpossibleRecord();
    }
    least = source + 1;
  }
  return in.status();
}

// Whether the graph has what each record of `source` backs. `scratch` is empty before and after.
bool IsBacking(const GraphVersion& graph, RecordKind kind, NodeId source,
               std::span<const RecordRun> runs, NodeSet& scratch) {
  const auto all_targets = [&](const auto& holds) {
    return std::ranges::all_of(runs, [&](const RecordRun& run) {
      return std::ranges::all_of(run.entries(), [&](const RecordEntry& entry) {
        return entry.target < graph.id_limit() && holds(entry.target);
      });
    });
  };
  if (kind == RecordKind::kHide) {
    return graph.IsHidden(source) && all_targets([&](NodeId node) { return node == source; });
  }
  if (kind == RecordKind::kBlock) {
    return all_targets([&](NodeId target) { return graph.Blocks(source, target); });
  }
  graph.ForEachContact(source, graph.ContactCount(source),
                       [&](NodeId other, Direction way) { scratch.AddIf(HasOut(way), other); });
  const bool follows_all = all_targets([&](NodeId target) { return scratch.Contains(target); });
  graph.Contacts(source).ForEachRun([&](auto run) { scratch.ClearAround(run); });
  return follows_all;
}

}  // namespace

void WriteRecords(const Ledger::Snapshot& records, const SavedGraph& saved, CheckedWriter& out) {
  for (const RecordTable::View& table : records) WriteTable(table, saved, out);
}

absl::Status ReadRecords(CheckedReader& in, NodeId node_limit, Ledger& ledger) {
  for (const RecordKind kind : kRecordKinds) {
    RETURN_IF_ERROR(ReadTable(in, node_limit, ledger.TableToRestore(kind)));
  }
  return absl::OkStatus();
}

void IndexRecords(Ledger& ledger) {
  for (const RecordKind kind : kRecordKinds) ledger.TableToRestore(kind).FinishRestore();
}

absl::Status CheckRecords(const GraphVersion& graph, Ledger& ledger) {
  constexpr NodeId kAhead = 4;
  NodeSet scratch(graph.id_limit());
  for (const RecordKind kind : kRecordKinds) {
    const RecordLists& lists = ledger.TableToRestore(kind).lists();
    if (lists.source_limit() > graph.id_limit()) return ImpossibleRecord();
    for (NodeId source = 0; source < lists.source_limit(); ++source) {
      lists.PrefetchAll(source + kAhead);
      const std::span<const RecordRun> runs = lists.Runs(source);
      if (!runs.empty() && !IsBacking(graph, kind, source, runs, scratch))
        return ImpossibleRecord();
    }
  }
  return absl::OkStatus();
}

}  // namespace linkcast
