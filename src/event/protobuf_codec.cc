#include "event/protobuf_codec.h"

#include <bit>
#include <cstdint>
#include <iterator>

#include "base/bytes.h"

namespace linkcast {
namespace {

enum WireType : uint8_t { kVarint = 0, kFixed64 = 1, kSized = 2, kFixed32 = 5 };

constexpr uint64_t Tag(uint64_t field, WireType type) { return field << 3 | type; }
constexpr uint64_t kOpTag = Tag(1, kVarint);
constexpr uint64_t kSourceTag = Tag(2, kSized);
constexpr uint64_t kTargetTag = Tag(3, kSized);
constexpr uint64_t kTimeTag = Tag(4, kVarint);
constexpr uint64_t kKeyTag = Tag(5, kSized);
constexpr uint64_t kHistoryTag = Tag(6, kVarint);
constexpr uint64_t kEventsTag = Tag(16, kSized);
constexpr uint64_t kRequestEventsTag = Tag(1, kSized);

struct Field {
  uint64_t tag = 0;
  uint64_t number = 0;
  std::string_view bytes;
};

[[gnu::always_inline]] inline bool TakeField(std::string_view& in, Field& field) {
  if (!TakeVarint(in, field.tag) || field.tag < 8 || field.tag > UINT32_MAX) return false;
  switch (field.tag & 7) {
    case kVarint:
      return TakeVarint(in, field.number);
    case kSized:
      return TakeSized(in, field.bytes);
    case kFixed32:
    case kFixed64: {
      const size_t size = (field.tag & 7) == kFixed32 ? 4 : 8;
      if (in.size() < size) return false;
      in.remove_prefix(size);
      return true;
    }
    default:  // Groups, which proto3 does not have.
      return false;
  }
}

// An EdgeEvent, gathered field by field. Unknown fields are passed over.
struct EventFields {
  Event event;
  uint32_t op = 0;

  [[gnu::always_inline]] void Set(const Field& field) {
    switch (field.tag) {
      case kOpTag:
        op = static_cast<uint32_t>(field.number);
        break;
      case kSourceTag:
        event.source = field.bytes;
        break;
      case kTargetTag:
        event.target = field.bytes;
        break;
      case kTimeTag:
        event.time_ms = static_cast<int64_t>(field.number);
        break;
      case kKeyTag:
        event.key = field.bytes;
        break;
      case kHistoryTag:
        event.history = field.number != 0;
        break;
      default:
        break;
    }
  }

  absl::Status AddTo(EventBatch& batch) {
    if (!IsOp(op)) return InvalidArgument("unknown op {}", op);
    event.op = static_cast<Op>(op);
    absl::Status status = CheckEvent(event);
    if (status.ok()) batch.AddKept(event);
    return status;
  }
};

absl::Status Malformed() {
  return InvalidArgument("not a whole linkcast.v1.EdgeEvent or EdgeEventBatch");
}

// A message of another type often parses as an EdgeEvent: {int64 id = 1} with the value 3 is a
// CLEAR. So an event that comes alone, without the mark of a batch, must be exactly as events.proto
// describes it. Only fields that a later release may add are passed over, and only beside a pair.
class LoneEvent {
 public:
  void Set(const Field& field) {
    constexpr uint64_t kKnownTags[] = {kOpTag,   kSourceTag, kTargetTag,
                                       kTimeTag, kKeyTag,    kHistoryTag};
    fields_.Set(field);
    empty_ = false;
    if (field.tag >> 3 > std::size(kKnownTags)) {
      has_unknown_field_ = true;
    } else {
      misfit_ |= field.tag != kKnownTags[(field.tag >> 3) - 1] ||
                 (field.tag == kOpTag && field.number > UINT32_MAX) ||
                 (field.tag == kHistoryTag && field.number > 1);
    }
  }
  bool empty() const { return empty_; }

  absl::Status AddTo(EventBatch& batch) {
    if (!misfit_ && !IsOp(fields_.op)) return fields_.AddTo(batch);
    const auto op = static_cast<Op>(fields_.op);
    if (misfit_ || (!IsAboutPair(op) && (has_unknown_field_ || !fields_.event.target.empty()))) {
      return Foreign();
    }
    // A key must have the form "P/N", which no other type of message has there by chance.
    const bool clears = op == Op::kClear || op == Op::kClearBlocks;
    if (!clears || !fields_.event.key.empty()) return fields_.AddTo(batch);
    return InvalidArgument(
        "this may be a CLEAR, or Protobuf of another type than linkcast.v1.EdgeEvent; a CLEAR is "
        "taken only within an EdgeEventBatch, or with a key such as 0/1");
  }

  static absl::Status Foreign() {
    return InvalidArgument(
        "this Protobuf is of another type than linkcast.v1.EdgeEvent; have the producer write "
        "events.proto's messages, or JSON");
  }

 private:
  EventFields fields_;
  bool empty_ = true;
  bool misfit_ = false;  // A known field number has another type.
  bool has_unknown_field_ = false;
};

absl::Status DecodeBatchEntry(std::string_view bytes, EventBatch& batch) {
  EventFields fields;
  for (Field field; !bytes.empty(); fields.Set(field)) {
    if (!TakeField(bytes, field)) return Malformed();
  }
  return fields.AddTo(batch);
}

size_t VarintSize(uint64_t value) { return (std::bit_width(value | 1) + 6) / 7; }

size_t TextFieldSize(std::string_view text) {
  return text.empty() ? 0 : 1 + VarintSize(text.size()) + text.size();
}

void PutNumberField(uint64_t tag, uint64_t number, std::string& out) {
  PutVarint(tag, out);
  PutVarint(number, out);
}

void PutTextField(uint64_t tag, std::string_view text, std::string& out) {
  if (text.empty()) return;
  PutVarint(tag, out);
  PutSized(text, out);
}

}  // namespace

void EncodeEvents(std::span<const Event> events, std::string& out) {
  for (const Event& event : events) {
    const bool has_op = event.op != Op::kAdd;
    const bool has_time = event.time_ms != kNoTime;
    const size_t size = (has_op ? 2 : 0) + TextFieldSize(event.source) +
                        TextFieldSize(event.target) +
                        (has_time ? 1 + VarintSize(event.time_ms) : 0) + TextFieldSize(event.key) +
                        (event.history ? 2 : 0);
    PutNumberField(kEventsTag, size, out);
    if (has_op) PutNumberField(kOpTag, static_cast<uint64_t>(event.op), out);
    PutTextField(kSourceTag, event.source, out);
    PutTextField(kTargetTag, event.target, out);
    if (has_time) PutNumberField(kTimeTag, event.time_ms, out);
    PutTextField(kKeyTag, event.key, out);
    if (event.history) PutNumberField(kHistoryTag, 1, out);
  }
}

bool IsEdgeEvent(std::string_view bytes) {
  EventFields fields;
  for (Field field; !bytes.empty(); fields.Set(field)) {
    if (!TakeField(bytes, field)) return false;
  }
  return !fields.event.source.empty() || !fields.event.key.empty() ||
         fields.op == static_cast<uint32_t>(Op::kClear);
}

absl::Status DecodeEvents(std::string_view bytes, EventBatch& batch) {
  if (bytes.empty()) return absl::OkStatus();
  bytes = batch.Keep(bytes);
  absl::Status first_failure;
  const auto reject = [&](const absl::Status& reason) {
    batch.CountRejected();
    first_failure.Update(reason);
  };

  LoneEvent single;
  size_t entries = 0;
  for (Field field; !bytes.empty();) {
    if (!TakeField(bytes, field)) {
      reject(Malformed());
      return first_failure;
    }
    if (field.tag != kEventsTag) {
      single.Set(field);
      continue;
    }
    if (entries++ == 0 && !single.empty()) {  // A batch has no field before its events.
      reject(LoneEvent::Foreign());
      return first_failure;
    }
    if (const absl::Status status = DecodeBatchEntry(field.bytes, batch); !status.ok()) {
      reject(InvalidArgument("event {} of the batch: {}", entries, Message(status)));
    }
  }
  if (entries == 0) {
    if (const absl::Status status = single.AddTo(batch); !status.ok()) reject(status);
  }
  return first_failure;
}

absl::Status DecodeIngestRequest(
    std::string_view bytes, EventBatch& batch,
    const std::function<void(size_t, const absl::Status&)>& on_rejection) {
  bytes = batch.Keep(bytes);
  size_t position = 0;
  for (Field field; !bytes.empty();) {
    if (!TakeField(bytes, field))
      return InvalidArgument("request: not a whole linkcast.v1.IngestRequest");
    if (field.tag != kRequestEventsTag) continue;
    if (const absl::Status status = DecodeBatchEntry(field.bytes, batch); !status.ok()) {
      batch.CountRejected();
      on_rejection(position, status);
    }
    ++position;
  }
  return absl::OkStatus();
}

}  // namespace linkcast
