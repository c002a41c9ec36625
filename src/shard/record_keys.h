// Where the keyed records of graph/ledger.h are in a store. They are kept twice:
//
// - The owner of a pair has its keys. That is the truth, so a relation and its last record end in
//   one step.
// - An index has the pair of each key, for removals that carry nothing else. A key such as
//   "did:plc:abc/3kxyz" is on a list of that account's, and any other on a list of its bucket's.
//
// Neither repeats the account that such a key starts with.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "shard/steps.h"
#include "shard/stored_pair.h"

namespace linkcast {

class StoredKey {
 public:
  StoredKey(PairKind relation, std::string_view key);

  // The key as the owner of `pair` has it, and back.
  std::string AtOwner(const StoredPair& pair) const;
  static std::string FromOwner(const StoredPair& pair, std::string_view kept);

  // A step on the index. `pair` is null for none.
  Step IndexStep(Verb verb, const StoredPair* pair) const;
  // Reads a pair that such a step gave. Empty text is none.
  std::optional<StoredPair> ParsePair(std::string_view text) const;

 private:
  PairKind relation_;
  std::string_view key_;
  std::string account_;    // The stored id that the key starts with, or empty.
  std::string_view rest_;  // After the account and its slash. Without one, the key.
};

}  // namespace linkcast
