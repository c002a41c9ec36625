// What the suites that use files, threads or other processes share.
#pragma once

#include <fmt/os.h>

#include <chrono>
#include <cstdlib>
#include <ctime>
#include <filesystem>
#include <functional>
#include <span>
#include <stop_token>
#include <string>
#include <thread>

#include "base/random.h"
#include "bench/harness.h"

namespace linkcast::bench {

// A temporary folder, removed with all it holds.
class Scratch {
 public:
  Scratch() : path_(std::filesystem::temp_directory_path() / "linkcast-bench-XXXXXX") {
    Require(mkdtemp(path_.data()) != nullptr, "a temporary folder can be made");
  }
  ~Scratch() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

  std::string Path(std::string_view name) const { return fmt::format("{}/{}", path_, name); }

  // Writes the dataset as edge text and returns the file's path.
  std::string WriteEdges(const Dataset& dataset) const {
    return WriteEdges(dataset, dataset.edges);
  }
  std::string WriteEdges(const Dataset& dataset, std::span<const Edge> edges) const {
    std::string path = Path("edges.txt");
    auto file = fmt::output_file(path);
    for (const auto [u, v] : edges) {
      file.print("{} {}\n", dataset.names[u], dataset.names[v]);
    }
    return path;
  }

 private:
  std::string path_;
};

// The slow suites run on one real graph and on the generated ones.
inline bool IsRepresentative(const Dataset& dataset) {
  return dataset.generated || dataset.name == "facebook-wosn-links";
}

// On larger graphs, searching for 1,000 exact lists again and again takes too long.
inline constexpr size_t kMostEdgesForRows = 5'000'000;

// Scales a measuring time down for the tiny graphs of smoke tests.
inline double Patience(const Dataset& dataset, double seconds) {
  return dataset.edges.size() < 100'000 ? seconds / 10 : seconds;
}

// Of all threads.
inline double ProcessCpuSeconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

inline std::string Percent(double share) { return Number(100 * share) + "%"; }
inline std::string Megabytes(double bytes) { return Number(bytes / 1e6) + " MB"; }
inline std::string Rate(double count, double seconds) {
  const double rate = count / seconds;
  if (rate >= 1e6) return Number(rate / 1e6) + "M/s";
  return rate >= 1e3 ? Number(rate / 1e3) + "k/s" : Number(rate) + "/s";
}

// The same for graphs with the same edges between the same names, whatever their numbering.
inline uint64_t Fingerprint(const GraphVersion& graph) {
  std::vector<uint64_t> hashes(graph.id_limit());
  for (NodeId node = 0; node < graph.id_limit(); ++node) {
    hashes[node] = std::hash<std::string_view>()(graph.Name(node));
  }
  uint64_t sum = 0;
  graph.ForEachEdge([&](Edge edge) { sum += Mix(hashes[edge.u] + hashes[edge.v]); });
  return sum;
}

// Feeds `count` events at a steady rate from `start` on: each millisecond, as the Kafka source
// does, it calls send(first, end) for those that are due. Returns how many it sent.
inline size_t Feed(double start, double rate, size_t count, const std::stop_token& stop,
                   const std::function<void(size_t first, size_t end)>& send) {
  constexpr double kTick = 1e-3;
  size_t sent = 0;
  for (double tick = start; sent < count && !stop.stop_requested(); tick += kTick) {
    std::this_thread::sleep_for(std::chrono::duration<double>(tick - WallSeconds()));
    const size_t due = std::min(count, static_cast<size_t>((WallSeconds() - start) * rate) + 1);
    if (due > sent) send(sent, due);
    sent = due;
  }
  return sent;
}

}  // namespace linkcast::bench
