#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <memory>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "store/file_names.h"
#include "store/graph_store.h"
#include "store/memory_file_system.h"

namespace linkcast {

using NamedEdges = std::set<std::pair<std::string, std::string>>;

inline NamedEdges EdgesOf(const GraphVersion& graph) {
  NamedEdges edges;
  graph.ForEachEdge([&](Edge edge) {
    edges.emplace(std::minmax({std::string(graph.Name(edge.u)), std::string(graph.Name(edge.v))}));
  });
  return edges;
}

MATCHER_P(FailsWith, text, "") {
  *result_listener << arg;
  return !arg.ok() && Message(arg).find(text) != std::string_view::npos;
}

// A small part that keeps a text.
class TextPart final : public StatePart {
 public:
  static constexpr std::string_view kRefused = "a text that cannot be restored";

  void Set(std::string text) {
    text_ = std::move(text);
    ++revision_;
  }
  const std::string& text() const { return text_; }

  std::string_view name() const override { return "text"; }
  bool needs_graph() const override { return false; }
  uint64_t revision() const override { return revision_; }
  void Save(const SavedGraph& /*graph*/, CheckedWriter& out) override { out.PutBytes(text_); }
  absl::Status Restore(const GraphPtr& /*graph*/, CheckedReader& in) override {
    text_ = in.TakeRest();
    return text_ == kRefused ? absl::DataLossError("refused") : in.status();
  }

 private:
  std::string text_;
  uint64_t revision_ = 0;
};

// A GraphStore on a disk in memory.
class StoreTest : public testing::Test {
 protected:
  absl::Status Reopen() {
    store_.reset();
    ASSIGN_OR_RETURN(store_, GraphStore::Open(options_));
    return absl::OkStatus();
  }

  absl::Status Ingest(const Event& event) { return store_->Ingest({&event, 1}).status(); }
  absl::Status Add(std::string_view u, std::string_view v) {
    return Ingest({.source = u, .target = v});
  }

  NamedEdges Edges() const { return EdgesOf(*store_->Pin()); }
  FolderListing Files() { return *ListState(files_, options_.dir); }
  std::string NewestSnapshot() { return SnapshotPath(options_.dir, Files().snapshots.back()); }

  MemoryFileSystem files_;
  StoreOptions options_{.dir = "state", .files = &files_};
  std::unique_ptr<GraphStore> store_;
};

}  // namespace linkcast

#define ASSERT_OK(status) ASSERT_EQ(status, absl::OkStatus())
