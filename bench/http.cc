// The same top-10 queries over HTTP and over gRPC, with as many calls in flight on each.

#include <arpa/inet.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "bench/loopback.h"
#include "bench/suites.h"

namespace linkcast::bench {
namespace {

// A keep-alive connection for each call in flight.
class HttpClient {
 public:
  explicit HttpClient(const Address& server) {
    sockaddr_in address{.sin_family = AF_INET, .sin_port = htons(server.port)};
    inet_pton(AF_INET, server.host.c_str(), &address.sin_addr);
    for (Connection& connection : connections_) {
      connection.socket = socket(AF_INET, SOCK_STREAM, 0);
      epoll_event readable{.events = EPOLLIN, .data = {.ptr = &connection}};
      Require(
          connect(connection.socket, reinterpret_cast<sockaddr*>(&address), sizeof(address)) == 0 &&
              epoll_ctl(poller_, EPOLL_CTL_ADD, connection.socket, &readable) == 0,
          "the HTTP port takes a connection");
    }
  }
  ~HttpClient() {
    for (const Connection& connection : connections_) close(connection.socket);
    close(poller_);
  }

  // Keeps calls in flight for that long, and returns how many a second were answered.
  double Flood(const std::vector<std::string>& requests, double seconds) {
    const double start = WallSeconds();
    size_t started = 0;
    const auto send_next = [&](const Connection& connection) {
      const std::string& request = requests[started++ % requests.size()];
      Require(write(connection.socket, request.data(), request.size()) == std::ssize(request),
              "a request is sent");
    };
    for (const Connection& connection : connections_) send_next(connection);
    std::array<epoll_event, kCallsInFlight> events{};
    for (size_t finished = 0; finished < started;) {
      const int count = epoll_wait(poller_, events.data(), events.size(), -1);
      for (int i = 0; i < count; ++i) {
        Connection& connection = *static_cast<Connection*>(events[i].data.ptr);
        if (!Receive(connection)) continue;
        ++finished;
        if (WallSeconds() - start < seconds) send_next(connection);
      }
    }
    return static_cast<double>(started) / (WallSeconds() - start);
  }

 private:
  struct Connection {
    int socket = -1;
    std::string received;
  };

  // Returns whether the response is whole. Its body is one line of JSON.
  bool Receive(Connection& connection) {
    const ssize_t count = read(connection.socket, buffer_.data(), buffer_.size());
    Require(count > 0, "the connection stays open");
    if (!connection.received.append(buffer_.data(), count).ends_with("}\n")) return false;
    Require(connection.received.starts_with("HTTP/1.1 200") &&
                connection.received.find(R"("known":false)") == std::string::npos,
            "an answer is about a known node");
    connection.received.clear();
    return true;
  }

  const int poller_ = epoll_create1(0);
  std::array<Connection, kCallsInFlight> connections_;
  std::array<char, 1 << 14> buffer_{};
};

// For the nodes of a gRPC Workload. `path` ends with "node=".
std::vector<std::string> HttpCalls(const Dataset& dataset, std::string_view path) {
  std::vector<std::string> requests;
  for (const NodeId node : dataset.SampleNodes(kWorkloadNodes)) {
    requests.push_back(
        fmt::format("GET {}{} HTTP/1.1\r\nHost: localhost\r\n\r\n", path, dataset.names[node]));
  }
  return requests;
}

}  // namespace

void HttpQueries(const Dataset& dataset, Report& report) {
  if (!IsRepresentative(dataset)) return;
  const Server server(dataset);
  Client grpc(server.address());
  HttpClient http(server.http_address());
  const auto compare = [&](const char* query, const Workload& workload, std::string_view path) {
    const std::vector<std::string> requests = HttpCalls(dataset, path);
    std::vector<double> http_rates;
    std::vector<double> grpc_rates;
    for (int round = 0; round < kCallRounds; ++round) {
      http_rates.push_back(http.Flood(requests, Patience(dataset, 0.6)));
      grpc_rates.push_back(grpc.Flood(workload, Patience(dataset, 0.6)));
    }
    const double http_rate = Quantile(http_rates, 0.5);
    const double grpc_rate = Quantile(grpc_rates, 0.5);
    report.Add("Top-10 over HTTP and gRPC, 64 calls in flight",
               {"graph", "query", "HTTP", "gRPC", "HTTP is"},
               {dataset.name, query, Rate(http_rate, 1), Rate(grpc_rate, 1),
                Times(http_rate / grpc_rate)});
  };
  compare("recommend", RecommendCalls(dataset), "/v1/recommend?node=");
  compare("top by `ra`", TopKCalls(dataset, "ra"), "/v1/top?index=ra&reasons=false&node=");
}

}  // namespace linkcast::bench
