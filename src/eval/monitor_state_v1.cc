// Every number is a little-endian 64-bit word. Text and lists follow their length, and an optional
// value follows a word that says whether it is there.

#include "eval/monitor_state_v1.h"

#include <bit>
#include <cmath>
#include <cstdint>
#include <string>

namespace linkcast {
namespace {

constexpr uint64_t kVersionOne = 1;  // The first word of the state, and of each record in it.

// After damage every call yields zeros, so a caller checks once, at the end.
class WordReader {
 public:
  explicit WordReader(std::string_view bytes) : bytes_(bytes) {}

  uint64_t Word() {
    uint64_t word = 0;
    for (const char byte : Take(8)) word = word >> 8 | uint64_t{static_cast<uint8_t>(byte)} << 56;
    return word;
  }
  template <typename Narrow>
  Narrow WordAs() {
    const uint64_t word = Word();
    Require(static_cast<uint64_t>(static_cast<Narrow>(word)) == word);
    return static_cast<Narrow>(word);
  }
  bool Flag() { return WordAs<bool>(); }
  double Real() {
    const auto real = std::bit_cast<double>(Word());
    Require(std::isfinite(real));
    return real;
  }
  std::string_view Text() { return Take(Word()); }
  // Calls read() for each item of a list.
  void List(const auto& read) {
    for (uint64_t left = Word(); left > 0 && ok_; --left) read();
  }

  void Require(bool condition) {
    if (condition) return;
    ok_ = false;
    bytes_ = {};
  }
  // Whether every field was whole and no byte is left.
  bool Finished() const { return ok_ && bytes_.empty(); }

 private:
  std::string_view Take(uint64_t size) {
    Require(size <= bytes_.size());
    const std::string_view taken = bytes_.substr(0, size);
    bytes_.remove_prefix(taken.size());
    return taken;
  }

  std::string_view bytes_;
  bool ok_ = true;
};

Estimate ReadEstimate(WordReader& reader) {
  const double value = reader.Real();
  return {value, reader.Real()};
}

IndexResult ReadResult(WordReader& reader) {
  IndexResult result;
  result.index = reader.Text();
  result.chosen = reader.Text();
  for (auto* figure : {&result.auc, &result.matched_auc, &result.recall, &result.precision,
                       &result.mrr, &result.zero_share}) {
    if (reader.Flag()) *figure = ReadEstimate(reader);
  }
  result.drift = reader.Flag();
  if (reader.Flag()) result.drift_baseline = reader.Real();
  return result;
}

Evaluation ReadEvaluation(WordReader& reader) {
  Evaluation evaluation;
  reader.Require(reader.Word() == kVersionOne);
  evaluation.protocol = reader.Flag() ? Protocol::kTemporal : Protocol::kRandom;
  evaluation.sequence = reader.Word();
  evaluation.time_ms = reader.WordAs<int64_t>();
  evaluation.version = reader.Word();
  evaluation.nodes = reader.Word();
  evaluation.edges = reader.Word();
  evaluation.runs = reader.WordAs<uint32_t>();
  evaluation.k = reader.WordAs<uint32_t>();
  evaluation.held_out = reader.Word();
  evaluation.unseen = reader.Word();
  evaluation.exact_auc = reader.Flag();
  evaluation.exact_lists = reader.Flag();
  evaluation.cpu_seconds = reader.Real();
  evaluation.shortfall = reader.Text();
  reader.List([&] { evaluation.results.push_back(ReadResult(reader)); });
  evaluation.baseline = ReadResult(reader);
  return evaluation;
}

DriftDetector ReadDetector(WordReader& reader) {
  DriftDetector detector;
  detector.alarm_windows = reader.WordAs<uint32_t>();
  reader.List([&] { detector.trail.push_back(ReadEstimate(reader)); });
  detector.pool.edges = reader.Word();
  detector.pool.auc = ReadEstimate(reader);
  return detector;
}

}  // namespace

absl::StatusOr<MonitorState> DecodeMonitorStateV1(std::string_view bytes) {
  WordReader reader(bytes);
  MonitorState state;
  reader.Require(reader.Word() == kVersionOne);
  state.rounds = reader.Word();
  if (const std::string_view tuned = reader.Text(); !tuned.empty()) {
    const absl::StatusOr<Index> index = Index::Parse(tuned);
    reader.Require(index.ok());
    if (index.ok()) state.loop.automatic = *index;
  }
  reader.List([&] {
    const std::string index(reader.Text());
    state.loop.detectors[index] = ReadDetector(reader);
  });
  reader.List([&] {
    WordReader record(reader.Text());
    state.history.push_back(ReadEvaluation(record));
    reader.Require(record.Finished());
  });
  if (!reader.Finished()) return absl::DataLossError("the evaluation history is damaged");
  return state;
}

}  // namespace linkcast
