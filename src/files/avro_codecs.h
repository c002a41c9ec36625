// The compression of the blocks of an Avro container file.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "base/status.h"

namespace linkcast {

// Before and after decompression. Most writers make blocks of 64 KiB, but some make just one.
inline constexpr size_t kMaxAvroBlockBytes = size_t{256} << 20;

// Sets `out` to what the block holds.
using AvroCodec = absl::Status (*)(std::string_view block, std::string& out);

// For the name in a file's header. One that is not supported is refused by that name.
absl::StatusOr<AvroCodec> FindAvroCodec(std::string_view name);

}  // namespace linkcast
