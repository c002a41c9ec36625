// Commands to be sent together, each with the slot that decides which shard gets it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace linkcast {

inline constexpr size_t kRedisSlots = 16384;

// The slot of a key in a cluster. If the key has a {tag}, only that counts.
uint16_t RedisSlotOf(std::string_view key);

class RedisBatch {
 public:
  // For a command whose second word is its key, such as GET. The words are copied.
  void Add(std::initializer_list<std::string_view> words) { Add(words.begin()[1], words); }
  // For any command, such as FCALL. It goes to the shard of `key`.
  void Add(std::string_view key, std::span<const std::string_view> words);
  void Clear();

  size_t size() const { return commands_.size(); }
  bool empty() const { return commands_.empty(); }
  size_t bytes() const { return wire_.size(); }
  uint16_t slot(size_t command) const { return commands_[command].slot; }
  // The command as the protocol writes it.
  std::string_view wire(size_t command) const;

 private:
  struct Command {
    size_t end;
    uint16_t slot;
  };

  std::string wire_;
  std::vector<Command> commands_;
};

// Appends a command as the protocol writes it.
void AppendRedisCommand(std::span<const std::string_view> words, std::string& wire);

}  // namespace linkcast
