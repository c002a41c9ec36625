// Admits calls, finds each a thread, and counts their outcomes. Every call of every transport comes
// through here. Thread-safe.
//
// A query runs where its Cost says:
//   tiny     at once, on the transport's thread
//   bounded  on a pool of threads that run nothing longer
//   other    in the BackgroundLane, giving way to the first two kinds
// So no small query waits behind a batch or an exact query. Ingest calls have a pool of their own.
// A call beyond the limits is refused at once.
#pragma once

#include <chrono>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <utility>

#include "base/status.h"
#include "base/threads.h"
#include "query/cost.h"
#include "service/background_lane.h"
#include "service/call.h"
#include "service/call_metrics.h"
#include "service/gate.h"
#include "service/right_of_way.h"

namespace linkcast {

class Dispatcher {
 public:
  // `check_open` says why there is no graph yet, if there is none. `max_queries`
  // counts those running and those waiting.
  Dispatcher(std::function<absl::Status()> check_open, size_t max_queries);

  // Answers a call that reads the graph, given two functions:
  //   Cost cost(const Request&)
  //   absl::StatusOr<Reply> answer(const Request&, const Cancelled&)
  // `answer` should poll for cancellation about every 100 microseconds, and at least for each item
  // of a batch. It may be cancelled and then called again.
  template <typename Request, typename Reply, typename CostOf, typename Answer>
  void Query(Method method, Call<Request, Reply> call, CostOf cost, Answer answer) {
    auto attempt = [read = std::move(call.read), write = std::move(call.write), cost, answer](
                       const Proceed& proceed, const Cancelled& cancelled) -> absl::Status {
      ASSIGN_OR_RETURN(const Request request, read());
      if (!proceed(cost(request))) return absl::CancelledError("cancelled");
      ASSIGN_OR_RETURN(const Reply reply, answer(request, cancelled));
      return write(reply);
    };
    RunQuery(method, std::move(call.caller), std::move(attempt));
  }

  // Answers a call that waits for the writer, by absl::StatusOr<Reply> apply(Request).
  template <typename Request, typename Reply, typename Apply>
  void Write(Method method, Call<Request, Reply> call, Apply apply) {
    RunWrite(method, std::move(call.caller), Exchange(call, apply));
  }

  // The same for a call that takes no time. It is never shed.
  template <typename Request, typename Reply, typename Answer>
  void Immediate(Method method, Call<Request, Reply> call, Answer answer) {
    const Clock::time_point start = Clock::now();
    const absl::Status& access = call.caller.access;
    End(method, call.caller, start, access.ok() ? Exchange(call, answer)() : access);
  }

  // Counts the beginning of a stream, or its refusal.
  void CountStream(Method method, const absl::Status& status) {
    metrics_[method].Count(status.code());
  }

  // Frees the places of waiting calls whose callers have left. Call it now and then.
  void DropAbandoned() { background_.DropAbandoned(); }

  // Runs about that many queries at once at most, since each needs scratch space; the others wait.
  // However low it is, each kind of query keeps a thread.
  void LimitRunning(size_t queries);

  const RightOfWay& right_of_way() const { return right_of_way_; }
  const CallMetrics& metrics() const { return metrics_; }
  size_t queries_in_flight() const { return queries_.count(); }

 private:
  using Clock = std::chrono::steady_clock;
  // Told a query's cost once that is known, it says whether to answer it on this thread.
  using Proceed = std::function<bool(Cost)>;
  // Reads a query, asks whether to proceed, answers and writes the reply.
  using Attempt = std::function<absl::Status(const Proceed&, const Cancelled&)>;
  struct Admitted;

  template <typename Request, typename Reply, typename Answer>
  static std::function<absl::Status()> Exchange(Call<Request, Reply>& call, Answer answer) {
    return [read = std::move(call.read), write = std::move(call.write), answer]() -> absl::Status {
      ASSIGN_OR_RETURN(Request request, read());
      ASSIGN_OR_RETURN(const Reply reply, answer(std::move(request)));
      return write(reply);
    };
  }

  void RunQuery(Method method, Caller caller, Attempt attempt);
  void RunWrite(Method method, Caller caller, std::function<absl::Status()> exchange);
  // The outcome, or nothing if another thread will end the call.
  std::optional<absl::Status> AnswerOrQueue(const std::shared_ptr<Admitted>& call);
  bool RunInBackground(Admitted& call, BackgroundLane::Turn& turn);
  static absl::Status AttemptUnlessGone(Admitted& call, const Proceed& proceed,
                                        const Cancelled& cancelled);
  void End(Admitted& call, const absl::Status& status);
  void End(Method method, const Caller& caller, Clock::time_point start, absl::Status status);

  const std::function<absl::Status()> check_open_;
  CallMetrics metrics_;
  RightOfWay right_of_way_;
  Gate queries_;
  Gate background_queries_;
  Gate transport_threads_;
  Gate writes_;
  Gate request_mebibytes_;
  // Last, since their jobs use the rest. The gates keep the pools from ever being full.
  WorkerPool bounded_pool_;
  WorkerPool write_pool_;
  BackgroundLane background_;
};

}  // namespace linkcast
