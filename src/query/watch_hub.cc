#include "query/watch_hub.h"

#include <absl/container/flat_hash_set.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <deque>
#include <limits>
#include <mutex>
#include <optional>
#include <thread>
#include <utility>
#include <vector>

#include "base/mutex.h"
#include "base/parallel.h"
#include "base/text.h"
#include "base/threads.h"
#include "query/changed_area.h"
#include "query/scorer_pool.h"
#include "query/watched_list.h"
#include "score/spectral_search.h"

namespace linkcast {
namespace {

// A refresh is costly beyond this many polls for cancellation, which come every 65,536 edge visits.
constexpr uint32_t kCostlyPolls = 32;
// Fewer lists, or less work, do not repay the start of a thread.
constexpr size_t kListsPerThread = 32;
constexpr std::chrono::microseconds kWorkPerThread{2000};
constexpr uint64_t kLikeBacklog = 8;  // Times the last one.
constexpr size_t kSharesPerThread = 16;
constexpr std::chrono::microseconds kLongestWakeDelay{1000};

}  // namespace

struct WatchHub::Subscriber : std::enable_shared_from_this<Subscriber> {
  Subscriber(Queries& given_queries, size_t count, std::function<void()> given_wake)
      : queries(given_queries), lists(count), wake(std::move(given_wake)) {}
  // Not at the Subscription's end, when a refresh under way could ask for a row again.
  ~Subscriber() {
    for (WatchedList& list : lists) ReleaseRow(queries, list);
  }

  // Says whether the subscriber must be woken.
  bool Deliver(WatchedList& list, std::shared_ptr<const ListUpdate> update) {
    const MutexLock lock(mutex);
    list.latest = std::move(update);
    const size_t waiting = queue.size();
    if (&list < lists.data() + introduced) Enqueue(list, list.version);
    // First messages keep the order of the requests, whichever is done first.
    while (introduced < lists.size() && lists[introduced].latest) Enqueue(lists[introduced++], 0);
    return queue.size() > waiting;
  }

  void Wake() {
    const MutexLock lock(wake_mutex);
    if (wake) wake();
  }

  void Enqueue(WatchedList& list, uint64_t unchanged_until) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex) {
    if (std::exchange(list.queued, true)) return;
    list.taken_until = unchanged_until;
    queue.push_back(&list);
  }

  Queries& queries;
  std::vector<WatchedList> lists;
  std::atomic<bool> closed = false;

  Mutex mutex;
  std::deque<WatchedList*> queue ABSL_GUARDED_BY(mutex);
  // How many of the first lists have been queued at least once.
  size_t introduced ABSL_GUARDED_BY(mutex) = 0;

  // Apart from `mutex`, since `wake` may call Next().
  Mutex wake_mutex;
  std::function<void()> wake ABSL_GUARDED_BY(wake_mutex);
};

struct WatchHub::State {
  // Holds one thread's wake-ups back for a moment, so that a subscriber can send many lists at
  // once.
  class WakeUps {
   public:
    WakeUps() = default;
    WakeUps(const WakeUps&) = delete;
    WakeUps& operator=(const WakeUps&) = delete;
    ~WakeUps() { Send(); }

    void Add(Subscriber& subscriber) {
      if (waiting_.empty()) due_ = std::chrono::steady_clock::now() + kLongestWakeDelay;
      if (waiting_.empty() || waiting_.back() != &subscriber) waiting_.push_back(&subscriber);
    }
    void SendIfDue() {
      if (!waiting_.empty() && std::chrono::steady_clock::now() >= due_) Send();
    }

   private:
    void Send() {
      for (Subscriber* subscriber : waiting_) subscriber->Wake();
      waiting_.clear();
    }

    std::vector<Subscriber*> waiting_;
    std::chrono::steady_clock::time_point due_;
  };

  State(Queries& given_queries, std::function<GraphPtr()> given_pin, size_t given_max_lists)
      : queries(given_queries), pin(std::move(given_pin)), max_lists(given_max_lists) {}

  void Run() {
    std::unique_lock lock(mutex);
    while (true) {
      work.wait(lock, [&] { return stopping || swept < requested; });
      if (stopping) return;
      const uint64_t call = requested;
      const size_t count = lists;
      std::vector<std::shared_ptr<Subscriber>> current = subscribers;
      lock.unlock();
      if (!current.empty()) Sweep(current, {call, pin(), queries.auto_index(), count});
      current.clear();
      lock.lock();
      swept = call;
      done.notify_all();
    }
  }

  void Sweep(std::span<const std::shared_ptr<Subscriber>> current, const RefreshGoal& goal) {
    // A sweep of the same lists is taken to be as much work as the last, unless the backlog is far
    // longer.
    const uint64_t backlog = goal.graph->version() - swept_version;
    const bool like_last =
        goal.peers <= last_sweep.lists && backlog <= kLikeBacklog * (last_sweep.backlog + 1);
    const size_t useful = like_last ? last_sweep.work / kWorkPerThread : cores;
    const size_t threads =
        std::clamp<size_t>(std::min(goal.peers / kListsPerThread, useful), 1, cores);
    const auto start = std::chrono::steady_clock::now();

    // The lists of one node go to one thread: a second would find the row in use, and search.
    shares.resize(threads == 1 ? 1 : threads * kSharesPerThread);
    for (auto& share : shares) share.clear();
    for (const std::shared_ptr<Subscriber>& subscriber : current) {
      for (WatchedList& list : subscriber->lists) {
        const size_t share = list.node_hash % shares.size();
        shares[share].emplace_back(subscriber.get(), &list);
      }
    }
    changed_area.Reset(*goal.graph, std::exchange(swept_version, goal.graph->version()));
    ParallelFor(shares.size(), static_cast<int>(threads), [&](int /*worker*/, size_t share) {
      if (shares[share].empty()) return;
      const ScorerPool::Loan scorer(queries.scorers());
      WakeUps wake_ups;
      for (const auto& [subscriber, list] : shares[share]) {
        Visit(*scorer, goal, *subscriber, *list, wake_ups);
        wake_ups.SendIfDue();
      }
    });
    last_sweep = {goal.peers, backlog, (std::chrono::steady_clock::now() - start) * threads};
  }

  // Refreshes a list in a sweep, or passes it to the slow lane.
  void Visit(Scorer& scorer, const RefreshGoal& goal, Subscriber& subscriber, WatchedList& list,
             WakeUps& wake_ups) {
    if (subscriber.closed || list.in_slow_lane) return;
    uint32_t polls = 0;
    const auto give_up = [&] { return ++polls > kCostlyPolls || subscriber.closed; };
    if (goal.IsMetBy(list) || (!list.costly && Refresh(scorer, goal, subscriber, list,
                                                       &changed_area, give_up, wake_ups))) {
      list.served = std::max(list.served.load(), goal.call);
      return;
    }
    list.in_slow_lane = true;
    slow_lane.Submit([this, &list, owner = subscriber.shared_from_this()] {
      if (!owner->closed) RefreshCostly(*owner, list);
    });
  }

  void RefreshCostly(Subscriber& subscriber, WatchedList& list) {
    std::unique_lock lock(mutex);
    const uint64_t call = requested;
    const size_t peers = lists;  // Its row may still share the diff of a sweep.
    lock.unlock();
    uint64_t polls = 0;
    const auto closed = [&] {
      ++polls;
      return subscriber.closed.load();
    };
    {
      WakeUps wake_ups;
      Refresh(*ScorerPool::Loan(queries.scorers()), {call, pin(), queries.auto_index(), peers},
              subscriber, list, nullptr, closed, wake_ups);
    }
    list.costly = polls > kCostlyPolls / 2;

    lock.lock();
    list.served = call;
    list.in_slow_lane = false;
    if (requested > call) {  // Sweeps have passed it by.
      ++requested;
      work.notify_one();
    }
    done.notify_all();
  }

  // Returns false if it was cancelled. `area` may be null.
  bool Refresh(Scorer& scorer, const RefreshGoal& goal, Subscriber& subscriber, WatchedList& list,
               ChangedArea* area, const Cancelled& cancelled, WakeUps& wake_ups) {
    const GraphVersion& graph = *goal.graph;
    if (goal.IndexOf(list) != list.index) {
      ReleaseRow(queries, list);
      list.index = goal.auto_index;
    }
    absl::StatusOr<Listing> fresh =
        queries.RankAndKeepRow(scorer, graph, list.request, list.index, goal.peers, cancelled);
    const std::optional<NodeId> node = fresh.ok() ? fresh->node : graph.Find(list.request.node);
    if (list.row_node != node) ReleaseRow(queries, list);
    list.row_node = node;
    if (!fresh.ok()) return false;
    if (CompleteIfChanged(scorer, graph, list, area, *fresh)) {
      auto update = std::make_shared<ListUpdate>();
      update->listing = *std::move(fresh);
      update->id_generation = graph.id_generation();
      update->named = ToNames(graph, list.request.node, update->listing);
      if (!list.latest || !SameMessage(list.latest->named, update->named)) {
        updates.fetch_add(1, std::memory_order_relaxed);
      }
      if (subscriber.Deliver(list, std::move(update))) wake_ups.Add(subscriber);
    }
    list.version = graph.version();
    return true;
  }

  // Whether `fresh` may differ from the list's last state. If so, it has been given its reasons.
  bool CompleteIfChanged(Scorer& scorer, const GraphVersion& graph, const WatchedList& list,
                         ChangedArea* area, Listing& fresh) {
    // Once ids have been reused, only names can be compared, and Next() does that.
    const bool same_ids = list.latest && list.latest->id_generation == graph.id_generation();
    const Listing* old = same_ids ? &list.latest->listing : nullptr;
    const bool same_scores = old != nullptr && SameScores(*old, fresh);
    if (list.request.reasons && !fresh.ranking.links.empty()) {
      if (old != nullptr && area != nullptr && SameNodes(*old, fresh) &&
          !area->MayChangeReasons(*old, list.version)) {
        if (same_scores) return false;
        fresh.reasons = old->reasons;
      } else {
        fresh.reasons = Explain(scorer, graph, *fresh.node, fresh.ranking.links, kMaxMutual);
        explanations.fetch_add(1, std::memory_order_relaxed);
      }
    }
    return !same_scores || !SameReasons(*old, fresh);
  }

  bool HasServed(uint64_t call) const {
    return swept >= call && std::ranges::all_of(subscribers, [&](const auto& subscriber) {
             return std::ranges::all_of(
                 subscriber->lists, [&](const WatchedList& list) { return list.served >= call; });
           });
  }

  Queries& queries;
  const std::function<GraphPtr()> pin;
  const size_t max_lists;
  const size_t cores = ResolveThreads(0);

  std::mutex mutex;
  std::condition_variable work;
  std::condition_variable done;
  std::vector<std::shared_ptr<Subscriber>> subscribers;
  size_t lists = 0;
  uint64_t requested = 0;  // Counts calls for a refresh.
  uint64_t swept = 0;
  bool stopping = false;

  std::atomic<uint64_t> updates = 0;
  std::atomic<uint64_t> explanations = 0;

  // Sweeps alone use these.
  std::vector<std::vector<std::pair<Subscriber*, WatchedList*>>> shares;
  ChangedArea changed_area;
  uint64_t swept_version = 0;
  struct {
    size_t lists = 0;
    uint64_t backlog = 0;
    std::chrono::steady_clock::duration work{};
  } last_sweep;

  // A list waits here at most once. Last, since its jobs use the rest.
  WorkerPool slow_lane{cores + 1, std::numeric_limits<size_t>::max(), LowerThreadPriority};
  std::thread thread;
};

WatchHub::WatchHub(Queries& queries, std::function<GraphPtr()> pin, size_t max_lists)
    : state_(std::make_unique<State>(queries, std::move(pin), max_lists)) {
  state_->thread = std::thread([this] { state_->Run(); });
}

WatchHub::~WatchHub() {
  {
    const std::lock_guard lock(state_->mutex);
    state_->stopping = true;
  }
  state_->work.notify_one();
  state_->thread.join();
}

absl::StatusOr<std::unique_ptr<WatchHub::Subscription>> WatchHub::Subscribe(
    const ListRequests& requests, std::function<void()> wake) {
  if (requests.empty()) return InvalidArgument("requests: give at least 1");
  ASSIGN_OR_RETURN(const std::vector<Index> indices, state_->queries.Check(requests));
  for (const Index& index : indices) RETURN_IF_ERROR(CheckFitsEveryVersion(index));
  auto subscriber = std::make_shared<Subscriber>(state_->queries, indices.size(), std::move(wake));
  absl::flat_hash_set<std::string_view> nodes;
  for (const ListRequest& list : requests) {
    const size_t position = nodes.size();
    if (!nodes.insert(list.node).second) {
      return InvalidArgument("requests[{}].node: {} is listed twice; use a stream for each list",
                             position, Quoted(list.node));
    }
    const std::string& index =
        list.index.empty() ? state_->queries.options().default_index : list.index;
    WatchedList& watched = subscriber->lists[position];
    watched.request = list;
    watched.node_hash = std::hash<std::string>()(list.node);
    watched.index = indices[position];
    watched.uses_auto = index == kAutoIndexName;
  }
  {
    const std::lock_guard lock(state_->mutex);
    if (state_->lists + indices.size() > state_->max_lists) {
      return Error(absl::StatusCode::kResourceExhausted,
                   "{} lists are watched, and {} more would pass the limit of {} (--max-watchers)",
                   state_->lists, indices.size(), state_->max_lists);
    }
    state_->lists += indices.size();
    state_->subscribers.push_back(subscriber);
    ++state_->requested;
  }
  state_->work.notify_one();
  return std::make_unique<Subscription>(*state_, std::move(subscriber));
}

void WatchHub::Notify() {
  {
    const std::lock_guard lock(state_->mutex);
    if (state_->subscribers.empty()) return;
    ++state_->requested;
  }
  state_->work.notify_one();
}

void WatchHub::Flush() {
  std::unique_lock lock(state_->mutex);
  const uint64_t goal = ++state_->requested;
  state_->work.notify_one();
  state_->done.wait(lock, [&] { return state_->HasServed(goal); });
}

WatchHub::Stats WatchHub::stats() const {
  const std::lock_guard lock(state_->mutex);
  return {.lists = state_->lists, .updates = state_->updates, .explanations = state_->explanations};
}

WatchHub::Subscription::Subscription(State& hub, std::shared_ptr<Subscriber> subscriber)
    : hub_(hub), subscriber_(std::move(subscriber)) {}

WatchHub::Subscription::~Subscription() {
  subscriber_->closed = true;
  {
    const MutexLock lock(subscriber_->wake_mutex);
    subscriber_->wake = nullptr;
  }
  const std::lock_guard lock(hub_.mutex);
  hub_.lists -= subscriber_->lists.size();
  std::erase(hub_.subscribers, subscriber_);
  hub_.done.notify_all();
}

std::shared_ptr<const NamedList> WatchHub::Subscription::Next(uint64_t* unchanged_until) {
  const MutexLock lock(subscriber_->mutex);
  while (!subscriber_->queue.empty()) {
    WatchedList& list = *subscriber_->queue.front();
    subscriber_->queue.pop_front();
    list.queued = false;
    // While the subscriber was busy, the list may have changed and changed back.
    const std::shared_ptr<const ListUpdate> before = std::exchange(list.taken, list.latest);
    if (before && SameMessage(before->named, list.taken->named)) continue;
    if (unchanged_until != nullptr) *unchanged_until = list.taken_until;
    return {list.taken, &list.taken->named};
  }
  return nullptr;
}

}  // namespace linkcast
