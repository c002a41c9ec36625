// Getting the graph back after a restart, beside loading its text.

#include <algorithm>
#include <cmath>

#include "bench/fixtures.h"
#include "bench/suites.h"
#include "files/file_reader.h"
#include "store/graph_store.h"

namespace linkcast::bench {
namespace {

void WriteState(const std::string& text, const std::string& dir) {
  const auto seed = [&](const std::function<void(const EventBatch&)>& apply) {
    return ReadEvents(text, {}, [&](const EventBatch& batch) {
      apply(batch);
      return absl::OkStatus();
    });
  };
  Require(GraphStore::Open({.dir = dir, .seed = seed}).status());
}

}  // namespace

// Both files are in the page cache. Loading the text writes no snapshot.
void Restore(const Dataset& dataset, Report& report) {
  if (!IsRepresentative(dataset)) return;
  const Scratch scratch;
  const std::string text = scratch.WriteEdges(dataset);
  const std::string dir = scratch.Path("state");
  WriteState(text, dir);

  const uint64_t expected = Fingerprint(*dataset.graph);
  const auto time = [&](const std::function<GraphPtr()>& open) {
    const double start = WallSeconds();
    const GraphPtr graph = open();
    const double seconds = WallSeconds() - start;
    Require(Fingerprint(*graph) == expected, "the graph comes back whole");
    return seconds;
  };
  double restoring = INFINITY;
  double loading = INFINITY;
  for (int round = 0; round < 3; ++round) {
    restoring =
        std::min(restoring, time([&] { return ValueOf(GraphStore::Open({.dir = dir}))->Pin(); }));
    loading = std::min(loading, time([&] { return ValueOf(LoadGraph(text, {})).graph; }));
  }
  report.Add("Starting up", {"graph", "from a state folder", "from edge text", "speed-up"},
             {dataset.name, Duration(restoring), Duration(loading), Times(loading / restoring)});
}

}  // namespace linkcast::bench
