#include "redis/reply.h"

#include <hiredis/hiredis.h>

namespace linkcast {

bool RedisValue::is_nil() const { return value_ == nullptr || value_->type == REDIS_REPLY_NIL; }

bool RedisValue::is_error() const { return !is_nil() && value_->type == REDIS_REPLY_ERROR; }

int64_t RedisValue::integer() const { return is_nil() ? 0 : value_->integer; }

std::string_view RedisValue::text() const {
  if (is_nil() || value_->str == nullptr) return {};
  return {value_->str, value_->len};
}

size_t RedisValue::size() const { return is_nil() ? 0 : value_->elements; }

RedisValue RedisValue::operator[](size_t index) const {
  return RedisValue(index < size() ? value_->element[index] : nullptr);
}

void RedisReply::Free::operator()(redisReply* reply) const { freeReplyObject(reply); }

}  // namespace linkcast
