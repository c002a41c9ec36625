#include "server/request_size.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>
#include <optional>

#include "base/bytes.h"

namespace linkcast {
namespace {

using google::protobuf::Descriptor;
using google::protobuf::FieldDescriptor;

// A call may hold this many ids in all its filters, beside the other fields of its requests.
constexpr size_t kMaxIdsInACall = 1'000'000;
constexpr size_t kFieldsOfARequest = 16;
// Fields with higher numbers are held only to the limit on all fields together.
constexpr size_t kCountedFieldNumbers = 32;

enum WireType : uint8_t { kVarint, kFixed64, kSized, kGroupStart, kGroupEnd, kFixed32 };

struct WireField {
  uint64_t number = 0;
  std::optional<std::string_view> bytes;  // Of a string or a message.
};

// False at the end of `in`, or at damage.
bool TakeWireField(std::string_view& in, WireField& field) {
  uint64_t tag = 0;
  if (!TakeVarint(in, tag)) return false;
  field = {.number = tag >> 3};
  const auto skip = [&](size_t size) {
    if (in.size() < size) return false;
    in.remove_prefix(size);
    return true;
  };
  switch (tag & 7) {
    case kVarint:
      return TakeVarint(in, tag);
    case kFixed64:
      return skip(8);
    case kSized:
      return TakeSized(in, field.bytes.emplace());
    case kGroupStart:
    case kGroupEnd:
      return true;
    case kFixed32:
      return skip(4);
    default:
      return false;
  }
}

class EntryCounter {
 public:
  explicit EntryCounter(const RequestLimits& limits)
      : limits_(limits), max_fields_(kMaxIdsInACall + kFieldsOfARequest * limits.max_batch) {}

  // `holder` is the field that holds this message, or null.
  absl::Status Check(std::string_view bytes, const Descriptor& type,
                     const FieldDescriptor* holder) {
    std::array<size_t, kCountedFieldNumbers> counts{};
    WireField field;
    for (std::string_view in = bytes; TakeWireField(in, field); ++fields_) {
      if (field.number < counts.size()) ++counts[field.number];
    }
    bool has_messages = false;
    for (int i = 0; i < type.field_count(); ++i) {
      const FieldDescriptor& declared = *type.field(i);
      has_messages |= HoldsCountedMessages(declared);
      const auto number = static_cast<size_t>(declared.number());
      if (!declared.is_repeated() || number >= counts.size()) continue;
      // A NodeList is no more than its field, and goes by the name of its holder.
      const bool is_wrapped = holder != nullptr && type.field_count() == 1;
      const std::string_view name = (is_wrapped ? *holder : declared).name();
      RETURN_IF_ERROR(CheckCount(name, counts[number], 0, LimitOf(name)));
    }
    if (too_many_fields() || !has_messages) return absl::OkStatus();
    return CheckInnerMessages(bytes, type);
  }

  bool too_many_fields() const { return fields_ > max_fields_; }

 private:
  absl::Status CheckInnerMessages(std::string_view in, const Descriptor& type) {
    std::array<size_t, kCountedFieldNumbers> positions{};
    for (WireField field; !too_many_fields() && TakeWireField(in, field);) {
      if (!field.bytes || field.number >= positions.size()) continue;
      const FieldDescriptor* declared = type.FindFieldByNumber(static_cast<int>(field.number));
      if (declared == nullptr || !HoldsCountedMessages(*declared)) continue;
      const size_t position = positions[field.number]++;
      absl::Status status = Check(*field.bytes, *declared->message_type(), declared);
      if (status.ok()) continue;
      if (!declared->is_repeated()) return status;
      return InvalidArgument("{}[{}].{}", declared->name(), position, Message(status));
    }
    return absl::OkStatus();
  }

  // Events have a decoder of their own, which keeps no unknown fields.
  static bool HoldsCountedMessages(const FieldDescriptor& field) {
    return field.message_type() != nullptr && field.name() != "events";
  }

  size_t LimitOf(std::string_view field) const {
    if (field == "requests" || field == "pairs") return limits_.max_batch;
    if (field == "exclude" || field == "candidates") return limits_.max_filter_ids;
    if (field == "indices") return limits_.max_indices;
    if (field == "events") return limits_.max_ingest_events;
    return std::numeric_limits<size_t>::max();
  }

  const RequestLimits& limits_;
  const size_t max_fields_;
  size_t fields_ = 0;
};

}  // namespace

absl::Status CheckRequestSize(std::string_view bytes, const Descriptor& type,
                              const RequestLimits& limits) {
  EntryCounter counter(limits);
  RETURN_IF_ERROR(counter.Check(bytes, type, nullptr));
  if (!counter.too_many_fields()) return absl::OkStatus();
  return InvalidArgument("request: it holds over {} ids and other entries in all; split the call",
                         kMaxIdsInACall);
}

}  // namespace linkcast
