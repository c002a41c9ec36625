// Records: directed pairs, each with a unique key. A record is an entry in its source's list, and
// its key leads to that source by one of three ways:
//
//   kTid      the key names it
//   kInteger  a SourceIndex
//   kText     an array, by the number of the text
//
// A record takes about 15 bytes. An integer key adds 4 to 9, and a text key about 40 plus its
// length when that is over 15. One thread changes the table; others may read a View.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "graph/id_table.h"
#include "graph/record_key.h"
#include "graph/record_lists.h"
#include "graph/source_index.h"

namespace linkcast {

struct Record {
  Edge pair;
  KeyCode code;
};

class RecordTable {
 public:
  struct View {
    // For a code that is kText.
    std::string_view Text(KeyCode code) const { return texts.Name(code); }

    size_t size = 0;
    RecordLists::View lists;
    IdTable::View texts;
  };

  size_t size() const { return size_; }
  // No node from this on is the source of a record.
  NodeId source_limit() const { return lists_.source_limit(); }
  const RecordLists& lists() const { return lists_; }
  std::optional<Record> Find(const RecordKey& key) const;
  bool HasPair(Edge pair) { return lists_.CodeOf(pair).has_value(); }
  std::vector<Record> OfPair(Edge pair);
  std::vector<Record> OfSource(NodeId source) const;
  std::string KeyOf(const Record& record, std::string_view source_name) const;

  // Two steps of asking for what Find() and Insert() touch. `source` may be kNoNode.
  void PrefetchEntries(const RecordKey& key, NodeId source) const;
  void PrefetchRun(NodeId source) const { lists_.PrefetchRun(source); }

  // The key must be new.
  void Insert(Edge pair, const RecordKey& key);
  void Erase(const Record& record);
  void ErasePair(Edge pair);
  void EraseSource(NodeId source);

  // Refills a new table from a snapshot: hand over each source's entries once, then finish. The
  // entries of `texts` come first, with any code; the others' codes ascend. False if they do not,
  // or if a text is repeated or should have been a code.
  bool Restore(NodeId source, std::span<RecordEntry> entries, std::span<const std::string> texts);
  // Other threads may read lists() meanwhile.
  void FinishRestore();

  View Freeze() { return {size_, lists_.Freeze(), texts_.view()}; }
  // Gives back what Views have let go, and what erased records have left unused.
  void Reclaim();
  MemoryUse memory() const;

 private:
  KeyCode AddText(std::string_view text, NodeId source);
  // Undoes all that Insert() does beside the list.
  void Forget(KeyCode code, NodeId source);
  template <typename Visit>
  void ForEachInteger(Visit&& visit) const;
  // With room for the key that is `coming`.
  void RebuildIndex(std::optional<KeyCode> coming = std::nullopt);
  size_t LeastSpare() const;

  RecordLists lists_;
  size_t size_ = 0;
  SourceIndex integers_;
  size_t integer_count_ = 0;
  IdTable texts_;
  std::vector<NodeId> source_of_text_;  // kNoNode once its record has gone.
  size_t text_count_ = 0;
};

}  // namespace linkcast
