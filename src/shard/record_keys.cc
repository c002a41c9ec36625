#include "shard/record_keys.h"

#include <vector>

namespace linkcast {
namespace {

// Stand for an account and its slash. They are in no UTF-8 text.
constexpr char kOwnersKey = '\xF5';
constexpr char kOthersKey = '\xF6';
// A pair in the index is one of these, the owner, a kPartMark and the other end.
constexpr char kPairInOrder = '\xF8';
constexpr char kPairSwapped = '\xF9';

}  // namespace

StoredKey::StoredKey(PairKind relation, std::string_view key)
    : relation_(relation), key_(key), rest_(key) {
  const size_t slash = key.find('/');
  if (!key.starts_with("did:") || slash == key.npos || slash + 1 == key.size()) return;
  account_ = layout::StoredId(key.substr(0, slash));
  rest_ = key.substr(slash + 1);
}

std::string StoredKey::AtOwner(const StoredPair& pair) const {
  if (account_ == pair.owner) return kOwnersKey + std::string(rest_);
  if (account_ == pair.other) return kOthersKey + std::string(rest_);
  return std::string(key_);
}

std::string StoredKey::FromOwner(const StoredPair& pair, std::string_view kept) {
  const bool is_owners = kept.starts_with(kOwnersKey);
  if (!is_owners && !kept.starts_with(kOthersKey)) return std::string(kept);
  std::string scratch;
  return fmt::format("{}/{}", layout::PlainId(is_owners ? pair.owner : pair.other, scratch),
                     kept.substr(1));
}

Step StoredKey::IndexStep(Verb verb, const StoredPair* pair) const {
  Step step{.verb = verb,
            .bucket = layout::BucketOf(account_.empty() ? key_ : account_),
            .name = std::string{'k', static_cast<char>(relation_)} + account_,
            .first = std::string(rest_)};
  if (pair != nullptr) {
    step.second = pair->swapped ? kPairSwapped : kPairInOrder;
    if (pair->owner != account_) step.second += pair->owner;
    step.second += kPartMark;
    if (pair->other != account_) step.second += pair->other;
  }
  if (verb == Verb::kSwap) step.trace = step.name + kPartMark + step.first;
  return step;
}

std::optional<StoredPair> StoredKey::ParsePair(std::string_view text) const {
  if (text.empty()) return std::nullopt;
  const std::vector<std::string_view> ends = SplitAt(kPartMark, text.substr(1));
  const auto id = [&](std::string_view end) { return end.empty() ? account_ : std::string(end); };
  return StoredPair{relation_, id(ends.front()), id(ends.back()), text.front() == kPairSwapped};
}

}  // namespace linkcast
