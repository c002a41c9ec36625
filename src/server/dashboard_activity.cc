#include "server/dashboard_activity.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <numeric>
#include <optional>

#include "base/clock.h"
#include "base/threads.h"

namespace linkcast {
namespace {

constexpr std::chrono::seconds kPeriod{1};
constexpr size_t kSamples = 600;
// A second has too few queries for a steady 99th percentile.
constexpr size_t kLatencySamples = 60;

using Histogram = std::array<uint64_t, kLatencyBoundsSeconds.size() + 1>;

// The daemon's counters at one moment.
struct Reading {
  std::chrono::steady_clock::time_point time;
  uint64_t nodes = 0;
  uint64_t edges = 0;
  uint64_t kafka_lag = 0;
  uint64_t events = 0;
  uint64_t rejected = 0;
  Histogram latency{};
  std::optional<double> oldest_list_seconds;  // Unset unless it publishes.
};

uint64_t Total(const Histogram& counts) { return std::reduce(counts.begin(), counts.end()); }

// Nothing while the state is loading.
std::optional<Reading> Read(const Service& service) {
  const absl::StatusOr<DaemonStatus> status = service.Summary();
  if (!status.ok()) return std::nullopt;
  Reading reading{.time = std::chrono::steady_clock::now(),
                  .nodes = status->nodes,
                  .edges = status->edges,
                  .kafka_lag = status->kafka_lag.value_or(0),
                  .rejected = status->counts.rejected};
  for (const EventCountField& field : kEventCountFields) {
    reading.events += status->counts.*field.member;
  }
  for (size_t method = 0; method < kMethods.size(); ++method) {
    if (kMethods[method].kind != MethodInfo::kQuery) continue;
    for (size_t i = 0; i < reading.latency.size(); ++i) {
      reading.latency[i] += service.dispatcher().metrics().methods[method].by_latency[i];
    }
  }
  for (const PublishStatus& sink : (*service.backend())->Publishing()) {
    reading.oldest_list_seconds =
        std::max(reading.oldest_list_seconds.value_or(0), sink.oldest_list_age.count());
  }
  return reading;
}

// As Prometheus estimates it: linear within a bucket, and the last bound for anything beyond.
std::string QuantileJson(const Histogram& counts, double quantile) {
  const uint64_t total = Total(counts);
  if (total == 0) return "null";
  double rank = quantile * static_cast<double>(total);
  double lower = 0;
  for (size_t i = 0; i < kLatencyBoundsSeconds.size(); ++i) {
    const double upper = kLatencyBoundsSeconds[i];
    const auto count = static_cast<double>(counts[i]);
    if (rank <= count) return fmt::format("{:.7f}", lower + (upper - lower) * rank / count);
    rank -= count;
    lower = upper;
  }
  return fmt::format("{}", lower);
}

// Counts are since the reading before the last, and latencies since the first.
std::string SampleJson(uint64_t number, const std::deque<Reading>& readings) {
  const Reading& now = readings.back();
  const Reading& before = readings[readings.size() - 2];
  Histogram latency;
  std::ranges::transform(now.latency, readings.front().latency, latency.begin(), std::minus());
  const uint64_t queries = Total(now.latency) - Total(before.latency);
  return fmt::format(
      R"({{"number":{},"time_ms":{},"seconds":{:.3f},"nodes":{},"edges":{},"kafka_lag":{},)"
      R"("events":{},"rejected":{},"queries":{},"p50_seconds":{},"p99_seconds":{},)"
      R"("oldest_list_seconds":{}}})",
      number, WallTimeMs(), std::chrono::duration<double>(now.time - before.time).count(),
      now.nodes, now.edges, now.kafka_lag, now.events - before.events,
      now.rejected - before.rejected, queries, QuantileJson(latency, 0.5),
      QuantileJson(latency, 0.99),
      now.oldest_list_seconds ? fmt::format("{:.1f}", *now.oldest_list_seconds) : "null");
}

}  // namespace

DashboardActivity::DashboardActivity(const Service& service)
    : sampler_([this, &service](const std::stop_token& stop) { Sample(stop, service); }) {}

std::string DashboardActivity::Json(uint64_t after) const {
  const MutexLock lock(mutex_);
  const uint64_t count = std::min<uint64_t>(taken_ - std::min(after, taken_), samples_.size());
  return fmt::format(
      "[{}]", fmt::join(samples_.end() - static_cast<ptrdiff_t>(count), samples_.end(), ","));
}

void DashboardActivity::Sample(const std::stop_token& stop, const Service& service) {
  std::deque<Reading> readings;
  while (Sleep(stop, readings.empty() ? std::chrono::milliseconds(20) : kPeriod)) {
    if (const std::optional<Reading> now = Read(service)) readings.push_back(*now);
    if (readings.size() < 2) continue;
    const MutexLock lock(mutex_);
    samples_.push_back(SampleJson(++taken_, readings));
    if (samples_.size() > kSamples) samples_.pop_front();
    if (readings.size() > kLatencySamples) readings.pop_front();
  }
}

}  // namespace linkcast
