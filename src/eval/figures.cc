#include "eval/figures.h"

#include <algorithm>

#include "base/text.h"

namespace linkcast {
namespace {

constexpr std::string_view kBaselineOption = "baseline";

// The form in which a key and an option are alike: "recall_at_k" is "recall".
std::string AsOption(std::string_view name) {
  std::string option(name);
  std::ranges::replace(option, '_', '-');
  if (option.ends_with("-at-k")) option.erase(option.rfind("-at-k"));
  return option;
}

}  // namespace

std::string_view ProtocolName(Protocol protocol) {
  return kProtocolNames.at(static_cast<size_t>(protocol));
}

std::optional<Protocol> ProtocolNamed(std::string_view name) {
  const auto* found = std::ranges::find(kProtocolNames, name);
  if (found == kProtocolNames.end()) return std::nullopt;
  return static_cast<Protocol>(found - kProtocolNames.begin());
}

std::vector<MetricLabel> FigureMetric::Labels(std::string_view ranker, Protocol protocol) const {
  std::vector<MetricLabel> labels = {{ranker_label, ranker}};
  if (has_protocol_label) labels.emplace_back("protocol", ProtocolName(protocol));
  if (label) labels.push_back(*label);
  return labels;
}

std::string Figure::Title(uint32_t k) const {
  if (!title.ends_with("@k")) return std::string(title);
  return fmt::format("{}{}", title.substr(0, title.size() - 1), k);
}

std::vector<Figure> FiguresOf(Protocol protocol, const MetricSet& metrics) {
  std::vector<Figure> figures;
  for (const Figure& figure : kFigures) {
    const bool measured = figure.needs == nullptr || metrics.*figure.needs;
    if (measured && figure.protocols.Contains(protocol)) figures.push_back(figure);
  }
  return figures;
}

std::string MetricOptions() {
  std::string options;
  for (const Figure& figure : kFigures) {
    const bool first = &*std::ranges::find(kFigures, figure.option, &Figure::option) == &figure;
    if (first) options.append(figure.option).append(", ");
  }
  return options.append(kBaselineOption);
}

absl::StatusOr<MetricSet> ParseMetrics(std::span<const std::string> names) {
  MetricSet metrics{.baseline = false};
  for (const Figure& figure : kFigures) {
    if (figure.needs != nullptr) metrics.*figure.needs = false;
  }
  for (const std::string& given : names) {
    const std::string name = AsOption(given);
    const bool all = name == "all";
    bool known = all || name == kBaselineOption;
    if (known) metrics.baseline = true;
    for (const Figure& figure : kFigures) {
      if (!all && name != figure.option && name != AsOption(figure.key)) continue;
      known = true;
      if (figure.needs != nullptr) metrics.*figure.needs = true;
    }
    if (!known) {
      return InvalidArgument("--metrics: unknown metric {}; choose from {} and all", Quoted(given),
                             MetricOptions());
    }
  }
  return metrics;
}

}  // namespace linkcast
