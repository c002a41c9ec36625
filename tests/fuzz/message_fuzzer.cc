// Kafka messages of every format, through the Ledger into a Graph. Byte FF separates messages, and
// FE a key from its payload; a key with nothing after it is a tombstone. Texts that end
// with FD come before them all, and are the Avro schemas of a registry.
#include <algorithm>
#include <string>

#include "decode/decoder.h"
#include "event/protobuf_codec.h"
#include "fuzz/input_checks.h"
#include "store/memory_file_system.h"
#include "store/snapshot.h"
#include "support/avro_bytes.h"

namespace linkcast {
namespace {

RawMessage TakeMessage(std::string_view& input) {
  RawMessage message{.payload = input.substr(0, input.find('\xFF'))};
  input.remove_prefix(std::min(input.size(), message.payload.size() + 1));
  if (const size_t split = message.payload.find('\xFE'); split != std::string_view::npos) {
    message.key = message.payload.substr(0, split);
    message.payload.remove_prefix(split + 1);
    message.tombstone = message.payload.empty();
  }
  return message;
}

std::shared_ptr<ListedSchemas> TakeSchemas(std::string_view& input) {
  const auto registry = std::make_shared<ListedSchemas>();
  for (size_t end = 0; (end = input.find('\xFD')) != input.npos; input.remove_prefix(end + 1)) {
    registry->texts.emplace_back(input.substr(0, end));
  }
  return registry->texts.empty() ? nullptr : registry;
}

void RequireRoundTrip(const EventBatch& batch) {
  std::string first;
  EncodeEvents(batch.events(), first);
  EventBatch again;
  Require(DecodeEvents(first, again).ok(), "what is encoded decodes");
  std::string second;
  EncodeEvents(again.events(), second);
  Require(first == second, "encoding loses nothing");
}

void RequireRestorable(const EventBatch& batch, EdgeMode mode) {
  State state({.edges = mode});
  state.ledger.Apply(batch.events());
  StringFile file;
  const FrozenState frozen{state.metadata, state.graph.Publish(), state.ledger.TakeSnapshot()};
  Require(WriteSnapshot(frozen, file).ok(), "a snapshot is written");
  const absl::StatusOr<OpenedSnapshot> restored = ReadSnapshot(file);
  Require(restored.ok(), "a snapshot restores");
  Require(restored->state->ledger.record_count() == state.ledger.record_count(),
          "no record is lost");
}

void Fuzz(std::string_view input) {
  InputOptions options = TakeOptions(input);
  options.registry = TakeSchemas(input);
  Decoder decoder(options);
  EventBatch batch;
  while (!input.empty()) {
    const size_t size = batch.size();
    const EventCounts before = batch.skipped();
    const absl::Status status = decoder.Decode(TakeMessage(input), batch);
    Require(status.ok() == (batch.skipped().rejected == before.rejected), "rejections are counted");
    Require(batch.size() > size || batch.skipped() != before, "no message vanishes");
    RequirePrintable(Message(status));
    RequirePrintable(decoder.TakeHint().value_or(""));
  }
  std::ranges::for_each(decoder.Warnings(), RequirePrintable);
  RequireSound(batch);
  RequireRoundTrip(batch);
  if (batch.size() > 1) RequireRestorable(batch, options.edges);
}

}  // namespace
}  // namespace linkcast

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  linkcast::Fuzz({reinterpret_cast<const char*>(data), size});
  return 0;
}
