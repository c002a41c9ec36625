// How a graph lies in a Redis or Valkey store, and how to read it. lists.lua is the writing side.
//
// The graph is kBucketCount hashes. All that is kept about a node is fields of its bucket, so one
// HMGET reads it at one moment. Lists hold ids themselves and not hashes of them: a hash only
// chooses a bucket or a chunk, so two ids can never merge.
//
// A list is a head and, once it is long, chunks:
//
//   head    a ListHeader, then the newest kHeadEntries entries, oldest first
//   chunk   older entries in no order, about kChunkEntries of them, placed by ChunkOf(). Any few
//           chunks are a fair sample
//   entry   the byte FF, a stored id, and the byte F8 plus a Direction
//
// An empty list has no field. The two ends of a pair are written one after the other, so a reader
// may briefly find the pair at one end only.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "event/edge_mode.h"
#include "graph/neighbor_list.h"

namespace linkcast::layout {

// Stored. A daemon refuses a store that has another.
inline constexpr int kFormat = 1;

inline constexpr uint32_t kBucketCount = 1024;
inline constexpr uint32_t kHeadEntries = 1024;
inline constexpr uint32_t kChunkEntries = 256;

// A hash with the format and the settings that all daemons must share.
inline constexpr std::string_view kSettingsKey = "linkcast:graph:settings";
// A stream of the latest changes. See change_stream.h.
inline constexpr std::string_view kChangesKey = "linkcast:graph:changes";
// A sorted set of about the kPopularNodes most followed nodes: plain ids, scored by followers. It
// lags a little, so it only nominates.
inline constexpr std::string_view kPopularKey = "linkcast:graph:popular";
inline constexpr uint32_t kPopularNodes = 1024;

// A stored id is the id itself, except that a did:plc identifier or a lower-case UUID is packed to
// about half. The packing loses nothing, and gives no byte from F8 up, as UTF-8 has none.
std::string StoredId(std::string_view id);
// The result points into `stored` or `scratch`.
std::string_view PlainId(std::string_view stored, std::string& scratch);

uint32_t BucketOf(std::string_view stored_id);
std::string BucketKey(uint32_t bucket);

// The first byte of a field's name; a stored id follows. Other first bytes are the writers' own. A
// node is known if it has any of these fields.
enum class Field : char {
  kContacts = 'c',    // kOut: the node follows that one. Always kBoth under `undirected`.
  kBlocks = 'b',      // kOut: the node blocks that one. kIn: it is blocked by that one.
  kDismissed = 'd',   // Never has chunks.
  kUnfollowed = 'u',  // Never has chunks.
  kListedBy = 'l',    // kOut: that one has dismissed the node. kIn: it has unfollowed the node.
  kHidden = 'h',      // Not a list. It is there while the node is hidden.
};
inline constexpr Field kNodeFields[] = {Field::kContacts,   Field::kBlocks,   Field::kDismissed,
                                        Field::kUnfollowed, Field::kListedBy, Field::kHidden};

// HSCAN with MATCH "c*" gives a bucket's users, and never a chunk.
std::string FieldName(Field field, std::string_view stored_id);
std::string ChunkName(Field field, std::string_view stored_id, uint32_t chunk);
// The chunk that has `stored_id`, unless the head has it. `chunks` is above 0. Entries move when
// that number changes, so read the head again in the HMGET that reads its chunks.
uint32_t ChunkOf(std::string_view stored_id, uint32_t chunks);

struct ListHeader {
  uint32_t size = 0;  // Of the head and the chunks together.
  uint32_t out = 0;   // The entries with kOut. Of contacts: how many nodes it follows.
  uint32_t in = 0;    // Those with kIn. Of contacts: its followers.
  uint32_t chunks = 0;

  // For a list of contacts.
  uint32_t Degree(EdgeMode mode) const {
    return mode == EdgeMode::kMutual ? out + in - size : size;
  }
};

// Whether a contact is a neighbour.
constexpr bool IsEdge(Direction direction, EdgeMode mode) {
  return mode == EdgeMode::kMutual ? direction == Direction::kBoth : direction != Direction::kNone;
}

struct Entry {
  std::string_view stored_id;  // Points into what was parsed.
  Direction direction = Direction::kNone;
};

// These take a missing field as empty text, and give kDataLoss for what linkcast did not write.
// ParseHeader() needs only the first sizeof(ListHeader) bytes. The other two append to `entries`.
absl::StatusOr<ListHeader> ParseHeader(std::string_view head);
absl::StatusOr<ListHeader> ParseHead(std::string_view head, std::vector<Entry>& entries);
absl::Status ParseChunk(std::string_view chunk, std::vector<Entry>& entries);

}  // namespace linkcast::layout
