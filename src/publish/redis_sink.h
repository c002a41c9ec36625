// Keeps lists in a Redis or Valkey server or cluster, each as a string under linkcast:list:ID.
#pragma once

#include <memory>

#include "publish/list_sink.h"
#include "redis/address.h"

namespace linkcast {

// It connects when it is used.
std::unique_ptr<ListSink> MakeRedisSink(RedisAddress address);

}  // namespace linkcast
