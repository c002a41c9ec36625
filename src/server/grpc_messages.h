// Requests and replies to and from gRPC's buffers. The handlers parse requests themselves, because
// gRPC would parse one of any size, and answers one that it cannot parse with UNIMPLEMENTED and no
// message.
#pragma once

#include <grpcpp/impl/codegen/proto_utils.h>
#include <grpcpp/support/byte_buffer.h>

#include <string>
#include <string_view>
#include <type_traits>

#include "base/status.h"
#include "query/limits.h"
#include "server/messages.h"
#include "server/request_size.h"

namespace linkcast {

inline grpc::Status ToGrpc(const absl::Status& status) {
  if (status.ok()) return grpc::Status::OK;
  return {static_cast<grpc::StatusCode>(status.code()), std::string(status.message())};
}

// Reads a `Proto` from `buffer`, and gives its plain form.
template <typename Proto, typename Request>
absl::StatusOr<Request> ReadRequest(const grpc::ByteBuffer& buffer, const RequestLimits& limits) {
  // Below this size, parsing costs too little to be worth guarding.
  constexpr size_t kCountFromBytes = 4096;
  grpc::Slice slice;
  if (!buffer.TrySingleSlice(&slice).ok() && !buffer.DumpToSingleSlice(&slice).ok()) {
    return InvalidArgument("request: cannot be read");
  }
  const std::string_view bytes(reinterpret_cast<const char*>(slice.begin()), slice.size());
  if (bytes.size() >= kCountFromBytes) {
    RETURN_IF_ERROR(CheckRequestSize(bytes, *Proto::descriptor(), limits));
  }
  if constexpr (std::is_same_v<Request, Submission>) {
    return DecodeSubmission(bytes);
  } else {
    Proto message;
    if (message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) {
      return FromProto(message);
    }
    return InvalidArgument("request: not a whole {}, or a string in it is not UTF-8",
                           message.GetTypeName());
  }
}

// Puts `reply` into `buffer` as a `Proto`.
template <typename Proto, typename Reply>
absl::Status WriteReply(const Reply& reply, grpc::ByteBuffer& buffer) {
  // An arena spares two allocations for each link.
  google::protobuf::Arena arena;
  Proto& message = *Proto::default_instance().New(&arena);
  ToProto(reply, message);
  buffer.Clear();
  bool owned = false;
  if (grpc::SerializationTraits<Proto>::Serialize(message, &buffer, &owned).ok()) {
    return absl::OkStatus();
  }
  return absl::ResourceExhaustedError("the answer is too large to send; ask for less");
}

}  // namespace linkcast
