#include "event/event_batch.h"

#include <algorithm>
#include <utility>

#include "base/text.h"
#include "event/input_limits.h"
#include "event/partitioning.h"

namespace linkcast {
namespace {

constexpr size_t kSmallestBlock = 1024;
constexpr size_t kLargestBlock = size_t{256} << 10;

bool Fits(std::string_view text, size_t limit) {
  if (text.size() > limit) return false;
  unsigned char seen = 0;
  for (const char byte : text) seen |= byte;
  return seen < 0x80 || IsUtf8(text);
}

absl::Status CheckText(std::string_view what, std::string_view text, size_t limit, bool needed) {
  if (needed && text.empty()) return InvalidArgument("the {} is missing or empty", what);
  if (text.size() > limit) {
    return InvalidArgument("the {} has {} bytes; the limit is {}", what, text.size(), limit);
  }
  if (!IsUtf8(text)) return InvalidArgument("the {} {} is not UTF-8", what, Quoted(text));
  return absl::OkStatus();
}

}  // namespace

absl::Status CheckEvent(const Event& event) {
  if (IsAboutPair(event.op) && !event.source.empty() && !event.target.empty() &&
      Fits(event.source, kMaxIdBytes) && Fits(event.target, kMaxIdBytes) &&
      Fits(event.key, kMaxKeyBytes)) {
    return absl::OkStatus();
  }
  const bool needs_ids = event.op != Op::kClear && (!RemovesRecord(event.op) || event.key.empty());
  RETURN_IF_ERROR(CheckText("source id", event.source, kMaxIdBytes, needs_ids));
  RETURN_IF_ERROR(
      CheckText("target id", event.target, kMaxIdBytes, needs_ids && IsAboutPair(event.op)));
  RETURN_IF_ERROR(CheckText("key", event.key, kMaxKeyBytes, false));
  if (HasScope(event.op) && !event.key.empty() && !PartitionScope::Parse(event.key)) {
    return InvalidArgument("the key {} of a node removal or a clear must be empty or like \"0/4\"",
                           Quoted(event.key));
  }
  return absl::OkStatus();
}

absl::Status EventBatch::AddChecked(const Event& event) {
  absl::Status status = CheckEvent(event);
  if (status.ok()) Add(event);
  return status;
}

void EventBatch::Clear() {
  events_.clear();
  // One huge message should not set the batch's size for ever.
  std::erase_if(blocks_, [](const Block& block) { return block.size > kLargestBlock; });
  current_ = used_ = text_bytes_ = 0;
  skipped_ = {};
}

EventBatch& EventBatch::operator=(EventBatch&& other) noexcept {
  Swap(other);
  other.Clear();
  return *this;
}

void EventBatch::NextBlock(size_t needed) {
  if (current_ < blocks_.size()) ++current_;
  while (current_ < blocks_.size() && blocks_[current_].size < needed) ++current_;
  if (current_ == blocks_.size()) {
    const size_t size = std::max(needed, std::clamp(text_bytes_, kSmallestBlock, kLargestBlock));
    blocks_.push_back({std::make_unique_for_overwrite<char[]>(size), size});
  }
  used_ = 0;
}

void EventBatch::Swap(EventBatch& other) noexcept {
  std::swap(events_, other.events_);
  std::swap(blocks_, other.blocks_);
  std::swap(current_, other.current_);
  std::swap(used_, other.used_);
  std::swap(text_bytes_, other.text_bytes_);
  std::swap(skipped_, other.skipped_);
}

}  // namespace linkcast
