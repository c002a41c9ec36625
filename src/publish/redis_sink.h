// Keeps lists in one Redis or Valkey server, each as a string under linkcast:list:ID.
#pragma once

#include <memory>

#include "publish/list_sink.h"
#include "publish/redis_address.h"

namespace linkcast {

// It connects when it is used. SIGPIPE must be ignored.
std::unique_ptr<ListSink> MakeRedisSink(RedisAddress address);

}  // namespace linkcast
