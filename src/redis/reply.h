// What a server answered. A part of the wrong kind reads as nil, 0 or empty, so an unexpected
// answer cannot crash its reader.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string_view>

struct redisReply;

namespace linkcast {

// A reply or a part of one, valid while its RedisReply is.
class RedisValue {
 public:
  explicit RedisValue(const redisReply* value = nullptr) : value_(value) {}

  bool is_nil() const;
  bool is_error() const;
  int64_t integer() const;
  std::string_view text() const;  // Of a string, a status or an error.
  size_t size() const;            // Of an array.
  RedisValue operator[](size_t index) const;

 private:
  const redisReply* value_;
};

class RedisReply : public RedisValue {
 public:
  RedisReply() = default;
  explicit RedisReply(redisReply* owned) : RedisValue(owned), owned_(owned) {}

 private:
  struct Free {
    void operator()(redisReply* reply) const;
  };
  std::unique_ptr<redisReply, Free> owned_;
};

}  // namespace linkcast
