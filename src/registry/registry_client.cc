#include "registry/registry_client.h"

#include <string>
#include <utility>

#include "registry/registry_api.h"

namespace linkcast {
namespace {

// A request that has taken this long is a problem, though it may yet succeed.
constexpr std::chrono::seconds kSlowRequest{2};
// After this long without a missing id, the next one gets a new grace.
constexpr std::chrono::minutes kMissesForgotten{1};
// Past either, the cache starts anew.
constexpr size_t kMostCachedIds = 10'000;
constexpr size_t kMostCachedBytes = size_t{32} << 20;

}  // namespace

RegistryClient::RegistryClient(std::shared_ptr<const RegistryOptions> options, Connect connect)
    : options_(std::move(options)), connect_(std::move(connect)) {}

RegistryClient::Answer RegistryClient::Find(SchemaId id, std::chrono::milliseconds patience) {
  std::unique_lock lock(mutex_);
  AskIfDue(id, /*urgent=*/true);
  changed_.wait_for(lock, patience, [&] { return !entries_[id].pending; });
  const Entry& entry = entries_[id];
  // While it is tried again, a problem keeps its words.
  const bool is_problem =
      absl::IsUnavailable(entry.answer.status()) && !entry.answer.status().message().empty();
  if (!entry.pending || is_problem) return entry.answer;
  if (Clock::now() - entry.asked < kSlowRequest) return absl::UnavailableError("");
  return Trouble(fmt::format("it has not answered for {} s", kSlowRequest.count()));
}

void RegistryClient::Mention(SchemaId id) {
  const std::lock_guard lock(mutex_);
  if (!last_served_ && !entries_[id].was_missing) AskIfDue(id, /*urgent=*/false);
}

void RegistryClient::AskIfDue(SchemaId id, bool urgent) {
  Entry& entry = entries_[id];
  if (entry.answer.ok() || entry.pending || Clock::now() < entry.expires) return;
  entry.pending = true;
  entry.asked = Clock::now();
  queue_.insert(urgent ? queue_.begin() : queue_.end(), id);
  if (!worker_.joinable()) {
    worker_ = std::jthread([this](const std::stop_token& stop) { Work(stop); });
  }
  changed_.notify_all();
}

void RegistryClient::Keep(SchemaId id, Answer answer, bool was_missing) {
  if (entries_.size() > kMostCachedIds || cached_bytes_ > kMostCachedBytes) {
    std::erase_if(entries_, [](const auto& each) { return !each.second.pending; });
    cached_bytes_ = 0;
  }
  if (answer.ok()) {
    last_served_ = id;
    for (const std::string& text : (*answer)->texts) cached_bytes_ += text.size();
  }
  entries_[id] = {.answer = std::move(answer),
                  .was_missing = was_missing,
                  .expires = Clock::now() + options_->retry_interval};
  changed_.notify_all();
}

void RegistryClient::Work(const std::stop_token& stop) {
  const RegistryGet get = connect_(options_, stop);
  std::unique_lock lock(mutex_);
  while (changed_.wait(lock, stop, [&] { return !queue_.empty(); }) && !stop.stop_requested()) {
    const SchemaId id = queue_.front();
    queue_.pop_front();
    lock.unlock();
    absl::StatusOr<RegisteredSchema> fetched = FetchSchema(get, id);
    const bool missing = absl::IsNotFound(fetched.status());
    Answer answer;
    if (fetched.ok()) {
      answer = std::make_shared<const RegisteredSchema>(*std::move(fetched));
    } else {
      answer = missing ? JudgeMissing(get, id) : Trouble(Message(fetched.status()));
    }
    lock.lock();
    Keep(id, std::move(answer), missing);
  }
}

absl::Status RegistryClient::JudgeMissing(const RegistryGet& get, SchemaId id) {
  const Clock::time_point now = Clock::now();
  if (!last_miss_ || now - *last_miss_ > kMissesForgotten) first_miss_ = now;
  last_miss_ = now;
  if (now - first_miss_ < options_->unknown_id_grace) {
    return Trouble(fmt::format("it has no schema {}, which may be on its way", id));
  }
  if (!options_->skip_unknown_schemas) {
    const absl::Status other =
        last_served_ ? FetchSchema(get, *last_served_).status() : absl::NotFoundError("");
    if (absl::IsNotFound(other)) {
      return Trouble(fmt::format(
          "it has no schema {}, nor any other that the input has named, so it may be the wrong "
          "registry or have lost its data. If it is the right one, pass --skip-unknown-schemas",
          id));
    }
    if (!other.ok()) return Trouble(Message(other));
  }
  return Error(absl::StatusCode::kNotFound, "the schema registry has no schema {}", id);
}

absl::Status RegistryClient::Trouble(std::string_view cause) const {
  std::string urls;
  for (const RegistryAddress& address : options_->addresses) {
    urls.append(urls.empty() ? "" : ",").append(address.url);
  }
  return Error(absl::StatusCode::kUnavailable, "the schema registry at {}: {}", urls, cause);
}

}  // namespace linkcast
