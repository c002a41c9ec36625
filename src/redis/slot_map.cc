#include "redis/slot_map.h"

#include <algorithm>
#include <charconv>
#include <string>

#include "redis/batch.h"

namespace linkcast {
namespace {

// A member that does not know its own address leaves the host out: it is the one that was asked.
RedisServer MemberAt(std::string_view host, int64_t port, const RedisServer& asked) {
  const bool unknown = host.empty() || host == "?";
  return {unknown ? asked.host : std::string(host), static_cast<uint16_t>(port)};
}

// Returns its position.
size_t AddOnce(const RedisServer& server, std::vector<RedisServer>& servers) {
  const size_t position = std::ranges::find(servers, server) - servers.begin();
  if (position == servers.size()) servers.push_back(server);
  return position;
}

}  // namespace

SlotMap SlotMap::OfOneServer(const RedisServer& server) {
  SlotMap map;
  map.primaries_ = {server};
  map.primary_of_slot_.assign(kRedisSlots, 0);
  return map;
}

absl::StatusOr<SlotMap> SlotMap::OfCluster(RedisValue ranges, const RedisServer& asked) {
  // Each range is its first slot, its last slot, the primary and then the replicas.
  std::vector<RedisValue> in_order(ranges.size());
  for (size_t i = 0; i < ranges.size(); ++i) in_order[i] = ranges[i];
  std::ranges::sort(in_order, {}, [](RedisValue range) { return range[0].integer(); });

  SlotMap map;
  map.is_cluster_ = true;
  for (const RedisValue range : in_order) {
    const auto member = [&](size_t at) {
      return MemberAt(range[at][0].text(), range[at][1].integer(), asked);
    };
    const auto first = static_cast<size_t>(range[0].integer());
    const auto last = static_cast<size_t>(range[1].integer());
    if (first != map.primary_of_slot_.size() || last < first || last >= kRedisSlots) break;
    map.primary_of_slot_.resize(last + 1, AddOnce(member(2), map.primaries_));
    for (size_t at = 3; at < range.size(); ++at) AddOnce(member(at), map.replicas_);
  }
  if (map.primary_of_slot_.size() < kRedisSlots) {
    return Error(absl::StatusCode::kUnavailable, "no member of its cluster serves slot {}",
                 map.primary_of_slot_.size());
  }
  return map;
}

std::optional<RedisServer> RedirectionOf(std::string_view error, const RedisServer& asked) {
  if (!error.starts_with("MOVED ") && !error.starts_with("ASK ")) return std::nullopt;
  const std::string_view place = error.substr(error.rfind(' ') + 1);
  const size_t colon = place.rfind(':');
  if (colon == place.npos) return std::nullopt;
  uint16_t port = 0;
  std::from_chars(place.data() + colon + 1, place.data() + place.size(), port);
  return MemberAt(place.substr(0, colon), port, asked);
}

}  // namespace linkcast
