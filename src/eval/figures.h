// The figures that an evaluation gives for each ranker, and the one table that describes them.
// docs/evaluation.md defines each.
//
// The report, --metrics, /metrics, the API and the stored history all loop over kFigures. So a new
// figure needs a member and a line here, the code that measures it, and two fields in the API's
// IndexResult message: one named as its key, and one with "_stderr" after that.
#pragma once

#include <array>
#include <cstdint>
#include <initializer_list>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/status.h"

namespace linkcast {

enum class Protocol : uint8_t { kRandom, kTemporal, kStream };
// In the enum's order. The stored history uses these names too, so none may change.
inline constexpr std::array<std::string_view, 3> kProtocolNames = {"random", "temporal", "stream"};

std::string_view ProtocolName(Protocol protocol);
std::optional<Protocol> ProtocolNamed(std::string_view name);

class ProtocolSet {
 public:
  constexpr ProtocolSet(std::initializer_list<Protocol> protocols) {
    for (const Protocol protocol : protocols) bits_ |= BitOf(protocol);
  }
  constexpr bool Contains(Protocol protocol) const { return (bits_ & BitOf(protocol)) != 0; }

 private:
  static constexpr unsigned BitOf(Protocol protocol) { return 1U << static_cast<int>(protocol); }

  unsigned bits_ = 0;
};

struct Estimate {
  double value = 0;
  double standard_error = 0;

  friend bool operator==(const Estimate&, const Estimate&) = default;
};

// A figure that was not asked for, or for which there was not enough data, is absent.
struct IndexResult {
  std::string index;   // As it was asked for, so it may be "auto".
  std::string chosen;  // What "auto" stood for, most often if there were several runs; else empty.
  std::optional<Estimate> auc;
  std::optional<Estimate> matched_auc;  // Against degree-matched negatives.
  std::optional<Estimate> recall;       // These three are at Evaluation::k.
  std::optional<Estimate> precision;
  std::optional<Estimate> mrr;
  std::optional<Estimate> zero_share;  // Of the held-out edges.
  // The share of a stream's new links that were in the top k: of all, of those between strangers,
  // and of those that follow a follower back.
  std::optional<Estimate> hit;
  std::optional<Estimate> stranger_hit;
  std::optional<Estimate> back_hit;
  // For a window of a stream: whether the alarm is on, and the AUC that it was compared with.
  bool drift = false;
  std::optional<double> drift_baseline;

  friend bool operator==(const IndexResult&, const IndexResult&) = default;
};

// The work that an evaluation may be spared.
struct MetricSet {
  bool matched_auc = true;
  bool lists = true;  // Recall, precision and MRR.
  bool zero_share = true;
  bool baseline = true;  // The same figures for the product of the degrees.
};

using MetricLabel = std::pair<std::string_view, std::string_view>;  // A name and its value.

// How /metrics shows a figure. Figures may share a name and help if `label` tells them apart.
struct FigureMetric {
  std::string_view name;
  std::string_view help;
  std::string_view ranker_label = "index";  // The label whose value is IndexResult::index.
  bool has_protocol_label = true;
  std::optional<MetricLabel> label;

  // The values point into the arguments and the table.
  std::vector<MetricLabel> Labels(std::string_view ranker, Protocol protocol) const;
};

struct Figure {
  std::optional<Estimate> IndexResult::* member;
  std::string_view key;    // In JSON, the API and the stored history, so it may never change.
  std::string_view title;  // Of its column in the report. A closing "@k" gets the number.
  std::string_view
      option;  // What --metrics calls it. "auc" stands for all that is always measured.
  bool MetricSet::* needs = nullptr;  // Null if it is always measured.
  ProtocolSet protocols = {Protocol::kRandom, Protocol::kTemporal};
  // Whether the report's table and /metrics show its standard error, as the other forms always do.
  bool shows_error = false;
  FigureMetric metric;

  std::string Title(uint32_t k) const;
};

inline constexpr ProtocolSet kEveryProtocol = {Protocol::kRandom, Protocol::kTemporal,
                                               Protocol::kStream};

constexpr FigureMetric HitRateMetric(std::string_view links) {
  return {.name = "linkcast_hit_rate",
          .help = "The share of recent new links that were in the user's top k just before.",
          .ranker_label = "ranker",
          .has_protocol_label = false,
          .label = MetricLabel{"links", links}};
}

// In the order of the report's columns.
inline constexpr std::array kFigures = {
    Figure{.member = &IndexResult::hit,
           .key = "hit_at_k",
           .title = "hit@k",
           .option = "auc",
           .protocols = {Protocol::kStream},
           .shows_error = true,
           .metric = HitRateMetric("all")},
    Figure{.member = &IndexResult::stranger_hit,
           .key = "stranger_hit_at_k",
           .title = "strangers",
           .option = "auc",
           .protocols = {Protocol::kStream},
           .shows_error = true,
           .metric = HitRateMetric("strangers")},
    Figure{.member = &IndexResult::back_hit,
           .key = "back_hit_at_k",
           .title = "follow-backs",
           .option = "auc",
           .protocols = {Protocol::kStream},
           .metric = HitRateMetric("follow_backs")},
    Figure{.member = &IndexResult::auc,
           .key = "auc",
           .title = "auc",
           .option = "auc",
           .protocols = kEveryProtocol,
           .shows_error = true,
           .metric = {"linkcast_auc", "The chance that a held-out edge outscores a non-edge."}},
    Figure{.member = &IndexResult::matched_auc,
           .key = "matched_auc",
           .title = "matched auc",
           .option = "matched-auc",
           .needs = &MetricSet::matched_auc,
           .metric = {"linkcast_matched_auc", "AUC against degree-matched non-edges."}},
    Figure{
        .member = &IndexResult::recall,
        .key = "recall_at_k",
        .title = "recall@k",
        .option = "recall",
        .needs = &MetricSet::lists,
        .metric = {"linkcast_recall_at_k", "The share of a node's held-out edges in its top k."}},
    Figure{.member = &IndexResult::precision,
           .key = "precision_at_k",
           .title = "precision@k",
           .option = "precision",
           .needs = &MetricSet::lists,
           .metric = {"linkcast_precision_at_k", "The share of a top k that are held-out edges."}},
    Figure{.member = &IndexResult::mrr,
           .key = "mrr",
           .title = "mrr",
           .option = "mrr",
           .needs = &MetricSet::lists,
           .protocols = kEveryProtocol,
           .metric = {"linkcast_mrr", "The mean reciprocal rank of the first held-out edge."}},
    Figure{.member = &IndexResult::zero_share,
           .key = "zero_share",
           .title = "zero share",
           .option = "zero-share",
           .needs = &MetricSet::zero_share,
           .metric = {"linkcast_zero_score_ratio", "The share of held-out edges that score zero."}},
};

// The figures that `protocol` gives under `metrics`, in the table's order.
std::vector<Figure> FiguresOf(Protocol protocol, const MetricSet& metrics = {});

// The values of --metrics, but for "all", joined by commas.
std::string MetricOptions();
// Takes those values, "all", and the figures' keys.
absl::StatusOr<MetricSet> ParseMetrics(std::span<const std::string> names);

}  // namespace linkcast
