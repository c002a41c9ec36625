// What follows cost the real daemon with default flags: it catches up with a topic of each kind of
// message, is measured, and restarts from its snapshot. Both ends of each follow are drawn evenly,
// which is the worst case for caches and for the room left over in lists.

#include <absl/flags/flag.h>
#include <fmt/format.h>

#include <algorithm>

#include "bench/daemon.h"
#include "bench/fixtures.h"
#include "bench/suites.h"
#include "bench/topic.h"
#include "event/partitioning.h"
#include "graph/record_key.h"

ABSL_FLAG(std::string, program, LINKCAST_PROGRAM, "The linkcast that the follows suite measures");
ABSL_FLAG(std::string, baseline, "", "Another linkcast for the follows suite to run beside it");
ABSL_FLAG(std::vector<std::string>, messages, {}, "Run the follows suite on only these kinds");

namespace linkcast::bench {
namespace {

constexpr size_t kMaxFollows = 10'000'000;
constexpr size_t kFollowsPerNode = 60;
constexpr int64_t kFirstTimeMs = 1'725'000'000'000;

// Follows come a millisecond apart.
struct NumberedFollow {
  uint64_t number;
  uint64_t source;
  uint64_t target;

  int64_t time_ms() const { return kFirstTimeMs + static_cast<int64_t>(number); }
};

struct KeyAndValue {
  std::string key;
  std::string value;
};

std::string Base32(uint64_t seed, size_t length) {
  Random random(seed);
  std::string text(length, 0);
  for (char& digit : text) digit = "abcdefghijklmnopqrstuvwxyz234567"[random.Below(32)];
  return text;
}

KeyAndValue TextMessage(const NumberedFollow& follow) {
  return {fmt::format("{}\t{}", follow.source, follow.target),
          fmt::format("{} {} {}", follow.source, follow.target, follow.time_ms())};
}

KeyAndValue JetstreamMessage(const NumberedFollow& follow) {
  constexpr int kClockBits = 10;  // A TID is microseconds and then the number of a clock.
  const auto did = [](uint64_t node) { return "did:plc:" + Base32(node, 24); };
  const int64_t time_us = follow.time_ms() * 1000;
  const std::string tid = KeyText(kFirstTidCode | time_us << kClockBits, "").substr(1);
  const std::string source = did(follow.source);
  return {source,
          fmt::format(R"({{"did":"{0}","time_us":{1},"kind":"commit","commit":{{"rev":"{2}",)"
                      R"("operation":"create","collection":"app.bsky.graph.follow","rkey":"{2}",)"
                      R"("record":{{"$type":"app.bsky.graph.follow",)"
                      R"("createdAt":"2024-08-30T06:40:00.000Z","subject":"{3}"}},)"
                      R"("cid":"bafyrei{4}"}}}})",
                      source, time_us, tid, did(follow.target), Base32(~follow.number, 52))};
}

KeyAndValue DebeziumMessage(const NumberedFollow& follow) {
  return {fmt::format(R"({{"id":{}}})", follow.number),
          fmt::format(R"({{"before":null,"after":{{"id":{0},"follower_id":{1},"followee_id":{2}}},)"
                      R"("source":{{"version":"3.3.1.Final","connector":"postgresql","name":"app",)"
                      R"("ts_ms":{3},"snapshot":"false","db":"app","sequence":"[\"{4}\",\"{4}\"]",)"
                      R"("schema":"public","table":"follows","txId":{0},"lsn":{4},"xmin":null}},)"
                      R"("transaction":null,"op":"c","ts_ms":{3}}})",
                      follow.number, follow.source, follow.target, follow.time_ms(),
                      follow.number * 200)};
}

struct MessageKind {
  std::string_view name;
  std::string_view edges;
  KeyAndValue (*write)(const NumberedFollow&);
};

constexpr MessageKind kMessageKinds[] = {{"edge", "undirected", TextMessage},
                                         {"follow", "either", TextMessage},
                                         {"jetstream", "either", JetstreamMessage},
                                         {"debezium", "either", DebeziumMessage}};

void FillWithFollows(Topic& topic, const MessageKind& kind, size_t count) {
  const size_t nodes = std::max<size_t>(count / kFollowsPerNode, 2);
  Random random(6);
  for (uint64_t number = 1; number <= count; ++number) {
    const uint64_t source = random.Below(nodes);
    const uint64_t target = (source + 1 + random.Below(nodes - 1)) % nodes;
    const auto [key, value] = kind.write({number, source, target});
    topic.Produce(static_cast<int32_t>(PartitionOf(key, Topic::kPartitions)), key, value);
  }
  topic.Flush();
}

struct FollowCosts {
  double seconds = 0;  // From starting the process until the last event is queryable.
  double cpu_seconds = 0;
  double resident_bytes = 0;   // Beyond those of a daemon that has no graph and no topic.
  double restarted_bytes = 0;  // The same after a restart.
  double empty_bytes = 0;
  double restart_seconds = 0;  // From starting the process to its ready line.
  uint64_t edges = 0;
};

FollowCosts MeasureDaemon(const std::string& program, const Topic& topic, const MessageKind& kind,
                          size_t count, double settling_seconds) {
  const Scratch scratch;
  const std::vector<std::string> flags = {"--brokers=" + topic.brokers(), "--topic=" + topic.name(),
                                          "--state=" + scratch.Path("state"),
                                          fmt::format("--edges={}", kind.edges)};
  FollowCosts costs;
  costs.empty_bytes = Daemon(program, {"--ephemeral"}, scratch.Path("log")).ResidentBytes();
  double start = WallSeconds();
  Daemon daemon(program, flags, scratch.Path("log"));
  for (uint64_t applied = 0; applied < count;) {
    if (applied > 0) std::this_thread::sleep_for(std::chrono::milliseconds(20));
    const v1::GetStatusResponse status = daemon.Status();
    Require(status.rejected() == 0, "every message is read");
    applied = status.added() + status.duplicates();
    costs.edges = status.edges();
  }
  costs.seconds = WallSeconds() - start;
  costs.cpu_seconds = daemon.CpuSeconds();
  while (daemon.Status().learning_backlog() > 0) {
    std::this_thread::sleep_for(std::chrono::milliseconds(50));
  }
  std::this_thread::sleep_for(std::chrono::duration<double>(settling_seconds));
  costs.resident_bytes = daemon.ResidentBytes() - costs.empty_bytes;
  daemon.Stop();

  start = WallSeconds();
  Daemon restarted(program, flags, scratch.Path("log"));
  costs.restart_seconds = WallSeconds() - start;
  Require(restarted.Status().edges() == costs.edges, "the snapshot has every edge");
  costs.restarted_bytes = restarted.ResidentBytes() - costs.empty_bytes;
  return costs;
}

void AddCosts(const MessageKind& kind, size_t count, const std::string& program,
              const FollowCosts& costs, Report& report) {
  const auto follows = static_cast<double>(count);
  report.Add("Follows through Kafka, 60 a node",
             {"message", "count", "program", "bytes each", "empty daemon", "queryable at",
              "CPU each", "restart", "bytes each then"},
             {std::string(kind.name), std::to_string(count), program,
              Number(costs.resident_bytes / follows), Megabytes(costs.empty_bytes),
              Rate(follows, costs.seconds), Duration(costs.cpu_seconds / follows),
              Duration(costs.restart_seconds), Number(costs.restarted_bytes / follows)});
}

}  // namespace

void Follows(const Dataset& dataset, Report& report) {
  if (!dataset.generated) return;
  const size_t count = std::min(dataset.edges.size(), kMaxFollows);
  const double settling_seconds = Patience(dataset, 3);
  const std::vector<std::string> wanted = absl::GetFlag(FLAGS_messages);
  for (const MessageKind& kind : kMessageKinds) {
    if (!wanted.empty() && std::ranges::count(wanted, kind.name) == 0) continue;
    Topic topic(fmt::format("{}-{}", kind.name, count), "lz4");
    FillWithFollows(topic, kind, count);
    const FollowCosts ours =
        MeasureDaemon(absl::GetFlag(FLAGS_program), topic, kind, count, settling_seconds);
    AddCosts(kind, count, "this build", ours, report);

    const std::string baseline = absl::GetFlag(FLAGS_baseline);
    if (baseline.empty()) continue;
    const FollowCosts theirs = MeasureDaemon(baseline, topic, kind, count, settling_seconds);
    Require(ours.edges == theirs.edges, "both programs have as many edges");
    AddCosts(kind, count, "baseline", theirs, report);
    report.Add(
        "Follows, beside the baseline", {"message", "count", "memory", "rate", "restart"},
        {std::string(kind.name), std::to_string(count),
         Percent(ours.resident_bytes / theirs.resident_bytes), Times(theirs.seconds / ours.seconds),
         Times(theirs.restart_seconds / ours.restart_seconds)});
  }
}

}  // namespace linkcast::bench
