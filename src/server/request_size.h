// Refuses a Protobuf request with too many entries before it is parsed. An empty entry takes two
// bytes on the wire and over a hundred in memory, so the limit on a message's bytes is not enough.
#pragma once

#include <google/protobuf/descriptor.h>

#include <string_view>

#include "base/status.h"
#include "query/limits.h"

namespace linkcast {

// Counts the entries of `bytes`, a serialized `type`, in time proportional to its size and with no
// allocation. A repeated field is held to the limit for fields of its name, at any depth, with the
// message that the Service would give; and all fields together to a limit of their own. Bytes that
// are malformed pass, for the parser to refuse.
absl::Status CheckRequestSize(std::string_view bytes, const google::protobuf::Descriptor& type,
                              const RequestLimits& limits);

}  // namespace linkcast
