#include "service/dispatcher.h"

#include <algorithm>

#include "base/parallel.h"

namespace linkcast {
namespace {

// Ingest calls that wait together share a disk sync, so there are more threads than the work needs.
constexpr size_t kWriteThreads = 16;
constexpr size_t kMaxWrites = 128;
// A request up to this size is read in some tens of microseconds.
constexpr size_t kSmallRequestBytes = 16 << 10;
constexpr size_t kMaxRequestMebibytes = 256;

// Two even on one core, so that one slow query does not hold up all others of its kind.
size_t ThreadsOfALane() { return std::max(2, ResolveThreads(0)); }

bool IsGone(const Caller& caller) { return caller.gone && caller.gone(); }

}  // namespace

struct Dispatcher::Admitted {
  Method method;
  Caller caller;
  Attempt attempt;  // Empty for a write.
  Clock::time_point start = Clock::now();
  struct {
    Gate::Pass call;
    Gate::Pass background;
    Gate::Pass bytes;
  } passes;
};

Dispatcher::Dispatcher(std::function<absl::Status()> check_open, size_t max_queries)
    : check_open_(std::move(check_open)),
      queries_(max_queries, "queries (--max-queries)"),
      background_queries_(max_queries - max_queries / 4,
                          "batches and exact queries (three quarters of --max-queries)"),
      transport_threads_(ThreadsOfALane(), "tiny queries"),
      writes_(kMaxWrites, "Ingest calls"),
      request_mebibytes_(kMaxRequestMebibytes, "MiB of requests"),
      bounded_pool_(ThreadsOfALane(), max_queries),
      write_pool_(kWriteThreads, kMaxWrites),
      background_(ThreadsOfALane()) {}

void Dispatcher::LimitRunning(size_t queries) {
  constexpr size_t kLanes = 3;
  const size_t width = std::clamp<size_t>(queries / kLanes, 1, ThreadsOfALane());
  transport_threads_.SetLimit(width);
  bounded_pool_.SetMaxRunning(width);
  background_.SetSeats(width);
}

void Dispatcher::RunQuery(Method method, Caller caller, Attempt attempt) {
  const auto call = std::make_shared<Admitted>();
  call->method = method;
  call->caller = std::move(caller);
  call->attempt = std::move(attempt);
  if (const std::optional<absl::Status> outcome = AnswerOrQueue(call)) End(*call, *outcome);
}

std::optional<absl::Status> Dispatcher::AnswerOrQueue(const std::shared_ptr<Admitted>& call) {
  RETURN_IF_ERROR(call->caller.access);
  RETURN_IF_ERROR(check_open_());
  ASSIGN_OR_RETURN(call->passes.call, queries_.Enter());

  std::optional<Cost> left_for_a_lane = Cost::kUnknown;
  if (call->caller.request_bytes <= kSmallRequestBytes) {
    left_for_a_lane.reset();
    absl::StatusOr<Gate::Pass> here;
    const auto proceed = [&](Cost cost) {
      if (cost <= Cost::kBounded) right_of_way_.NoteSmallQuery();
      if (cost == Cost::kTiny) here = transport_threads_.Enter();
      if (!here.ok()) left_for_a_lane = cost;
      return here.ok();
    };
    absl::Status outcome = call->attempt(std::cref(proceed), {});
    if (!left_for_a_lane) return outcome;
  }

  if (*left_for_a_lane <= Cost::kBounded) {
    bounded_pool_.Submit([this, call] {
      End(*call, AttemptUnlessGone(*call, [](Cost) { return true; }, call->caller.gone));
    });
    return std::nullopt;
  }
  ASSIGN_OR_RETURN(call->passes.background, background_queries_.Enter());
  ASSIGN_OR_RETURN(call->passes.bytes, request_mebibytes_.Enter(call->caller.request_bytes >> 20));
  background_.Submit(
      {.run = [this, call](BackgroundLane::Turn& turn) { return RunInBackground(*call, turn); },
       .abandoned = call->caller.gone});
  return std::nullopt;
}

bool Dispatcher::RunInBackground(Admitted& call, BackgroundLane::Turn& turn) {
  const auto proceed = [&](Cost cost) { return cost != Cost::kLong || turn.TakeSeat(); };
  const auto cancelled = [&] {
    right_of_way_.GiveWay();
    return IsGone(call.caller) || !turn.Continue();
  };
  const absl::Status outcome = AttemptUnlessGone(call, proceed, cancelled);
  if (absl::IsCancelled(outcome) && turn.stopped()) return false;
  End(call, outcome);
  return true;
}

absl::Status Dispatcher::AttemptUnlessGone(Admitted& call, const Proceed& proceed,
                                           const Cancelled& cancelled) {
  if (IsGone(call.caller)) return absl::CancelledError("cancelled");
  return call.attempt(proceed, cancelled);
}

void Dispatcher::RunWrite(Method method, Caller caller, std::function<absl::Status()> exchange) {
  const auto call = std::make_shared<Admitted>();
  call->method = method;
  call->caller = std::move(caller);
  const auto admit = [&]() -> absl::Status {
    RETURN_IF_ERROR(call->caller.access);
    RETURN_IF_ERROR(check_open_());
    ASSIGN_OR_RETURN(call->passes.call, writes_.Enter());
    ASSIGN_OR_RETURN(call->passes.bytes,
                     request_mebibytes_.Enter(call->caller.request_bytes >> 20));
    return absl::OkStatus();
  };
  if (const absl::Status admitted = admit(); !admitted.ok()) return End(*call, admitted);
  write_pool_.Submit([this, call, exchange = std::move(exchange)] {
    End(*call, IsGone(call->caller) ? absl::CancelledError("cancelled") : exchange());
  });
}

// The places are free before the caller hears, so that its next call finds them.
void Dispatcher::End(Admitted& call, const absl::Status& status) {
  call.passes = {};
  End(call.method, call.caller, call.start, status);
}

void Dispatcher::End(Method method, const Caller& caller, Clock::time_point start,
                     absl::Status status) {
  if (absl::IsCancelled(status) && caller.deadline <= std::chrono::system_clock::now()) {
    status = absl::DeadlineExceededError("Deadline Exceeded");
  }
  if (status.ok()) metrics_[method].Time(Clock::now() - start);
  metrics_[method].Count(status.code());
  caller.end(status);
}

}  // namespace linkcast
