// Writes a log of arbitrary records, whose checksums are thus right, then edits its files and reads
// it back. Replay may fail or stop early, but must never give a record that was not written.
#include <fuzzer/FuzzedDataProvider.h>

#include <cstdlib>
#include <string>
#include <vector>

#include "store/file_names.h"
#include "store/log.h"
#include "store/memory_file_system.h"
#include "store/recovery.h"
#include "store/snapshot.h"

namespace linkcast {
namespace {

void Require(bool holds) {
  if (!holds) std::abort();
}

void WriteEmptySnapshot(MemoryFileSystem& files, EdgeMode mode) {
  State state({.edges = mode});
  const auto file = *files.Create(SnapshotPath("state", {1, 0}));
  const GraphPtr graph = state.graph.Publish();
  Require(WriteSnapshot({state.metadata, graph, state.ledger.TakeSnapshot()}, *file).ok());
}

void Edit(MemoryFileSystem& files, uint64_t start, FuzzedDataProvider& input) {
  std::string& bytes = files.Bytes(LogPath("state", start));
  const auto at = input.ConsumeIntegralInRange<size_t>(0, bytes.size());
  const auto length = input.ConsumeIntegralInRange<size_t>(0, bytes.size() - at);
  bytes.replace(at, length, input.ConsumeRandomLengthString());
}

void Fuzz(FuzzedDataProvider input) {
  MemoryFileSystem files;
  WriteEmptySnapshot(files, static_cast<EdgeMode>(input.ConsumeIntegralInRange(0, 2)));
  LogWriter log(files, "state", 0);
  std::vector<std::string> written(input.ConsumeIntegralInRange<size_t>(0, 6));
  for (std::string& payload : written) {
    payload = input.ConsumeRandomLengthString();
    Require(log.Append(payload).ok());
    if (input.ConsumeBool()) log.EndFile();
  }
  const bool edited = input.remaining_bytes() > 0;
  while (input.remaining_bytes() > 0) Edit(files, input.ConsumeIntegralInRange(0, 6), input);

  const FolderListing listing = *ListState(files, "state");
  size_t seen = 0;
  const auto end =
      ReplayLog(files, "state", listing, 0, [&](RecordFormat, std::string_view payload) {
        Require(seen < written.size() && payload == written[seen]);
        ++seen;
        return absl::OkStatus();
      });
  Require(edited || (end.ok() && seen == written.size() && end->torn_bytes == 0));

  const absl::StatusOr<Recovered> recovered = Recover(files, "state", listing);
  Require(!recovered.ok() || recovered->log_end.next_record == seen);
}

}  // namespace
}  // namespace linkcast

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  linkcast::Fuzz(FuzzedDataProvider(data, size));
  return 0;
}
