#include "server/daemon.h"

#include <spdlog/spdlog.h>

#include <mutex>
#include <thread>

#include "base/threads.h"
#include "server/dashboard.h"
#include "server/grpc_server.h"
#include "server/http_api.h"
#include "server/http_server.h"
#include "service/metrics.h"

namespace linkcast {
namespace {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

// How long the announcement waits for a source that reports a problem, and for one that does not.
constexpr auto kPatienceInTrouble = 2s;
constexpr auto kPatience = 10s;
constexpr auto kCallGrace = 1000ms;
constexpr auto kCredentialsInterval = 500ms;

HttpResponse Readiness(const Service& service) {
  const absl::StatusOr<EngineStatus> status = service.Status();
  if (!status.ok()) return HttpResponse::FromError(status.status());
  HttpResponse response{.status = status->ready ? 200 : 503,
                        .body = status->ready ? "ready\n" : "not ready\n"};
  if (!status->ready && status->kafka_lag > 0) {
    response.body += fmt::format("{} Kafka messages behind\n", status->kafka_lag);
  }
  for (const std::string& problem : status->problems) response.body += problem + '\n';
  return response;
}

void AddProbes(HttpServer& http, Service& service) {
  constexpr auto kAnyone = HttpServer::Audience::kAnyone;
  http.Route("/healthz", kAnyone, [](const HttpRequest&) { return HttpResponse{.body = "ok\n"}; });
  http.Route("/readyz", kAnyone, [&](const HttpRequest&) { return Readiness(service); });
  http.Route("/metrics", kAnyone, [&](const HttpRequest&) {
    return HttpResponse{.content_type = "text/plain; version=0.0.4; charset=utf-8",
                        .body = RenderMetrics(service)};
  });
}

// Takes up changed token files, and lists as a problem each token or TLS file that is unusable.
void KeepCredentialsCurrent(const std::stop_token& stop, TokenFiles& tokens, HttpServer& http,
                            GrpcServer& grpc, Service& service) {
  std::vector<std::string> logged;
  while (Sleep(stop, kCredentialsInterval)) {
    auto [changed, problems] = tokens.Refresh();
    if (changed) {
      spdlog::info("took up a changed token file");
      grpc.EndRevokedStreams();
    }
    if (const absl::Status tls = http.CheckTlsFiles(); !tls.ok()) {
      problems.push_back(fmt::format(
          "{}. HTTP keeps the earlier files, and gRPC may refuse new connections", Message(tls)));
    }
    if (problems == logged) continue;
    for (const std::string& problem : problems) spdlog::error("{}", problem);
    if (problems.empty()) spdlog::info("the token and TLS files are in order again");
    service.SetAccessProblems(logged = std::move(problems));
  }
}

// Calls `overdue` again and again once the wait is long. Returns false if stopped first.
bool AwaitReady(const Service& service, const std::stop_token& stop,
                const std::function<void()>& overdue) {
  const Clock::time_point start = Clock::now();
  do {
    const EngineStatus status = *service.Status();
    if (status.ready) return true;
    if (Clock::now() - start > (status.problems.empty() ? kPatience : kPatienceInTrouble)) {
      overdue();
    }
  } while (Sleep(stop, 10ms));
  return false;
}

absl::Status Shutdown(const DaemonOptions& options, Service& service, GrpcServer& grpc) {
  spdlog::info("stopping");
  grpc.SetServing(false);
  service.Drain();
  std::this_thread::sleep_for(options.drain);

  // The last eighth of the time is for closing the HTTP server and ending threads.
  const Clock::time_point deadline = Clock::now() + options.shutdown_timeout * 7 / 8;
  grpc.Stop(std::min(kCallGrace, options.shutdown_timeout / 8));
  const absl::Status stopped = service.Stop(deadline);
  if (stopped.ok()) return absl::OkStatus();
  return Error(stopped.code(), "{}; no event is lost, but the next start has more to replay",
               Message(stopped));
}

}  // namespace

absl::Status RunDaemon(const DaemonOptions& options, const DaemonHooks& hooks,
                       const std::stop_token& stop) {
  Service service(options.service);
  TokenFiles tokens(options.access, options.tokens);
  // HTTP goes first because it checks the TLS files, which gRPC would fail on only in a handshake.
  HttpServer http(options.access, tokens);
  AddProbes(http, service);
  AddApi(http, service);
  AddDashboard(http, service);
  ASSIGN_OR_RETURN(const Address http_address, http.Start(options.http));
  GrpcServer grpc(service, options.access, tokens);
  ASSIGN_OR_RETURN(const Address grpc_address, grpc.Start(options.grpc));
  spdlog::info("linkcast {}: gRPC on {}, dashboard at {}://{}/", Release(), grpc_address.ToString(),
               options.access.tls() ? "https" : "http", http_address.ToString());

  const std::jthread credentials([&](const std::stop_token& ending) {
    KeepCredentialsCurrent(ending, tokens, http, grpc, service);
  });
  RETURN_IF_ERROR(service.Open());
  hooks.opened();
  std::once_flag announced;
  const auto announce = [&] {
    std::call_once(announced, hooks.announce, grpc_address, http_address);
  };
  if (AwaitReady(service, stop, announce)) {
    grpc.SetServing(true);
    const GraphSize size = (*service.backend())->Size();
    spdlog::info("ready with {} nodes and {} edges", size.nodes, size.edges);
    announce();
  }
  while (Sleep(stop, 24h)) {
  }
  RETURN_IF_ERROR(Shutdown(options, service, grpc));
  hooks.saved();
  return absl::OkStatus();
}

}  // namespace linkcast
