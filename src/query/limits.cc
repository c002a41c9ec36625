#include "query/limits.h"

#include "base/text.h"
#include "event/input_limits.h"

namespace linkcast {

absl::Status CheckId(std::string_view field, std::string_view id, const RequestLimits& limits) {
  if (!limits.check_ids) return absl::OkStatus();
  if (id.empty()) return InvalidArgument("{}: a node id is required", field);
  if (id.size() > kMaxIdBytes) {
    return InvalidArgument("{}: the id has {} bytes and the limit is {}", field, id.size(),
                           kMaxIdBytes);
  }
  if (!IsUtf8(id)) return InvalidArgument("{}: the id {} is not UTF-8", field, Quoted(id));
  return absl::OkStatus();
}

}  // namespace linkcast
