// The daemon's gRPC API, for commands that take --server. Failures name the address and what to do.
#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <span>
#include <string>

#include "base/status.h"
#include "cli/flags.h"
#include "query/recommendations.h"
#include "query/requests.h"
#include "service/replies.h"

namespace linkcast::cli {

struct ConnectionFlags {
  // Adds --server and the flags that go with it to the current group.
  void Declare(Flags& flags);
  // Wrong usage if one of the others comes without --server.
  absl::Status Check(const Flags& flags) const;

  std::string server;  // Empty if not given.
  bool tls = false;
  std::string ca_file;
  std::string cert_file;
  std::string key_file;
  std::string token_file;
  std::chrono::milliseconds timeout{0};
};

// Any thread may make calls. One that the daemon sheds under load is tried again for a while.
// INVALID_ARGUMENT for a query comes back as wrong usage.
class Client {
 public:
  // Waits some seconds for a daemon that is starting, and fails if nothing answers.
  static absl::StatusOr<Client> Connect(const ConnectionFlags& connection);
  Client(Client&&) noexcept;
  Client& operator=(Client&&) noexcept;
  ~Client();

  absl::StatusOr<RecommendedLists> BatchRecommend(const RecommendRequests& requests);
  absl::StatusOr<NamedLists> BatchTopK(const ListRequests& requests);
  absl::StatusOr<NamedScores> Score(const ScoreRequest& request);
  absl::StatusOr<Receipt> Ingest(std::span<const Event> events);
  absl::StatusOr<DaemonStatus> GetStatus();
  absl::Status ListEdges(EdgesRequest request,
                         const std::function<absl::Status(const EdgePage&)>& on_page);
  // Runs until the stream breaks or `on_list` fails.
  absl::Status Watch(const ListRequests& requests,
                     const std::function<absl::Status(const NamedList&)>& on_list);

 private:
  struct State;
  explicit Client(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

}  // namespace linkcast::cli
