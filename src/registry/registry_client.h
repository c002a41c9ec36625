// A Confluent-style schema registry, asked on a thread of its own and cached.
//
// Whatever is wrong with the registry is UNAVAILABLE, so that no message is lost to it. That
// includes "no such id", which a registry also says if it is the wrong one, has lost its data or is
// a step behind. The id is taken to be wrong, and NOT_FOUND, only when both of these hold:
//   - ids have been missing for RegistryOptions::unknown_id_grace, and
//   - the registry has another schema of this input, and had it just now.
#pragma once

#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <thread>

#include "decode/schema_registry.h"
#include "registry/registry_http.h"
#include "registry/registry_options.h"

namespace linkcast {

class RegistryClient final : public SchemaRegistry {
 public:
  using Connect =
      std::function<RegistryGet(std::shared_ptr<const RegistryOptions>, std::stop_token)>;

  // Nothing is read or started until the first call, so the options may be completed until then.
  explicit RegistryClient(std::shared_ptr<const RegistryOptions> options,
                          Connect connect = HttpRegistryGet);

  absl::StatusOr<std::shared_ptr<const RegisteredSchema>> Find(
      SchemaId id, std::chrono::milliseconds patience) override;
  void Mention(SchemaId id) override;

 private:
  using Clock = std::chrono::steady_clock;
  using Answer = absl::StatusOr<std::shared_ptr<const RegisteredSchema>>;

  struct Entry {
    Answer answer = absl::UnavailableError("");
    bool pending = false;      // It is in the queue, or being fetched.
    bool was_missing = false;  // The registry has said that it has no such id.
    Clock::time_point asked;
    Clock::time_point expires;  // Of a failure.
  };

  // These need the lock.
  void AskIfDue(SchemaId id, bool urgent);
  void Keep(SchemaId id, Answer answer, bool was_missing);

  void Work(const std::stop_token& stop);
  absl::Status JudgeMissing(const RegistryGet& get, SchemaId id);
  absl::Status Trouble(std::string_view cause) const;

  const std::shared_ptr<const RegistryOptions> options_;
  const Connect connect_;

  std::mutex mutex_;  // Not a Mutex, which has no timed wait. It guards the next five.
  std::condition_variable_any changed_;
  std::map<SchemaId, Entry> entries_;
  size_t cached_bytes_ = 0;
  std::deque<SchemaId> queue_;
  std::optional<SchemaId> last_served_;  // Only the worker writes it.

  // The worker's own. All missing ids share one grace, or a stream of them would stall ingest.
  Clock::time_point first_miss_;
  std::optional<Clock::time_point> last_miss_;

  std::jthread worker_;
};

}  // namespace linkcast
