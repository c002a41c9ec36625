// Feeds ReadSnapshot() files whose checksum is right, so that it is the parser that is tested.
// Whatever it accepts must be a simple graph that takes events and survives another round trip.
#include <fuzzer/FuzzedDataProvider.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <map>
#include <string>
#include <vector>

#include "store/checked_stream.h"
#include "store/memory_file_system.h"
#include "store/snapshot.h"

namespace linkcast {
namespace {

constexpr Event kEvents[] = {{.source = "a", .target = "b", .key = "1"},
                             {.source = "b", .target = "a"},
                             {.source = "b", .target = "a name of over fifteen bytes", .key = "2"},
                             {.source = "c", .target = "a"},
                             {.source = "c", .target = "b", .key = "c/3kaaaaaaaaaa2"},
                             {.op = Op::kBlock, .source = "a", .target = "d", .key = "text"},
                             {.op = Op::kDismiss, .source = "d", .target = "b"},
                             {.op = Op::kHideNode, .source = "c", .key = "3"},
                             {.op = Op::kRemove, .source = "c", .target = "a"},
                             {.op = Op::kRemove, .key = "1"},
                             {.op = Op::kRemoveNode, .source = "b"},
                             {.op = Op::kClear}};

constexpr size_t kEventsBeforeSaving = 9;

void Require(bool holds) {
  if (!holds) std::abort();
}

StringFile Save(State& state) {
  StringFile file;
  const GraphPtr graph = state.graph.Publish();
  Require(WriteSnapshot({state.metadata, graph, state.ledger.TakeSnapshot()}, file).ok());
  return file;
}

// The sections of a good file, for inputs to edit.
std::map<std::string, std::string> GoodSections() {
  State state(
      {.edges = EdgeMode::kEither, .settings = "edges=either\n", .source_position = "kafka"});
  state.ledger.Apply(std::span(kEvents).first(kEventsBeforeSaving));
  StringFile file = Save(state);
  const Sections table = *ReadSectionTable(file);
  std::map<std::string, std::string> sections;
  for (const auto& [name, extent] : table) sections[name] = *ReadSection(file, table, name);
  return sections;
}

std::string Edited(std::string body, FuzzedDataProvider& input) {
  if (input.ConsumeBool()) return input.ConsumeRemainingBytesAsString();
  while (input.remaining_bytes() > 0) {
    const auto at = input.ConsumeIntegralInRange<size_t>(0, body.size());
    const std::string text = input.ConsumeRandomLengthString();
    body.replace(at, input.ConsumeBool() ? input.ConsumeIntegral<uint8_t>() : text.size(), text);
  }
  return body;
}

void RequireSimple(const GraphVersion& graph) {
  for (NodeId node = 0; node < graph.id_limit(); ++node) {
    for (const NodeId other : graph.Neighbors(node)) {
      Require(other != node && std::ranges::count(graph.Neighbors(other), node) == 1);
    }
  }
}

StringFile WithOneSectionEdited(FuzzedDataProvider& input) {
  static const std::map<std::string, std::string> good = GoodSections();
  auto place = input.ConsumeIntegralInRange<size_t>(0, good.size() - 1);
  StringFile file;
  SectionFileWriter out(file, nullptr);
  for (const auto& [name, bytes] : good) out.Add(name, place-- == 0 ? Edited(bytes, input) : bytes);
  Require(out.Finish().ok());
  return file;
}

// Format 1, of two nodes with an edge and a record, and nothing else.
StringFile EditedFormatOne(FuzzedDataProvider& input) {
  StringFile good;
  CheckedWriter out(good, nullptr);
  out.PutBytes("LINKCAST");
  out.Put(uint32_t{1});
  out.Put(int64_t{0});
  out.PutString("edges=either\n");
  out.Put(std::array<uint64_t, 8>());  // The counts.
  out.Put(uint32_t{0});                // No Kafka partition.
  out.PutString("evaluation");
  out.Put(uint64_t{1});
  out.Put(uint32_t{2});
  for (const char* name : {"a", "b"}) out.PutString(name);
  out.Put(std::array<uint32_t, 4>{1, 1, 1, 0});
  for (const char* chunk : {"\1a\1b\1k", ""}) out.PutString(chunk);
  Require(out.Finish().ok());

  StringFile file(Edited(good.bytes, input));
  RunningHash hash;
  hash.Add(file.bytes);
  file.bytes += BytesOf(hash.value());
  return file;
}

void Fuzz(FuzzedDataProvider input) {
  StringFile file = input.ConsumeBool() ? WithOneSectionEdited(input) : EditedFormatOne(input);
  const absl::StatusOr<OpenedSnapshot> read = ReadSnapshot(file);
  if (!read.ok()) return;

  State& state = *read->state;
  RequireSimple(*state.graph.Publish());
  StringFile again = Save(state);
  const absl::StatusOr<OpenedSnapshot> reread = ReadSnapshot(again);
  Require(reread.ok());
  Require(reread->state->graph.Publish()->edge_count() == state.graph.Pin()->edge_count());
  for (const Event& event : kEvents) {
    state.ledger.Apply({&event, 1});
    RequireSimple(*state.graph.Publish());
  }
}

}  // namespace
}  // namespace linkcast

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  linkcast::Fuzz(FuzzedDataProvider(data, size));
  return 0;
}
