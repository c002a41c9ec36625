#include "store/log_record.h"

#include "base/bytes.h"
#include "linkcast/state/store.pb.h"

namespace linkcast {

std::string EncodePayloadHeader(const PayloadHeader& header) {
  state::LogRecordHeader message;
  message.set_rejected(header.skipped.rejected);
  message.set_ignored(header.skipped.ignored);
  message.set_arrival_ms(header.arrival_ms);
  std::string bytes;
  PutSized(message.SerializeAsString(), bytes);
  return bytes;
}

absl::StatusOr<PayloadHeader> TakePayloadHeader(RecordFormat format, std::string_view& payload) {
  if (format == RecordFormat::kOne) {
    PayloadHeader header;
    if (TakeVarint(payload, header.skipped.rejected) &&
        TakeVarint(payload, header.skipped.ignored)) {
      return header;
    }
  } else if (format == RecordFormat::kTwo) {
    std::string_view bytes;
    state::LogRecordHeader message;
    if (TakeSized(payload, bytes) &&
        message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) {
      return PayloadHeader{{.ignored = message.ignored(), .rejected = message.rejected()},
                           message.arrival_ms()};
    }
  }
  return absl::DataLossError("the record's header cannot be read");
}

}  // namespace linkcast
