#include "learn/lesson.h"

#include <algorithm>
#include <array>
#include <cassert>

#include "rank/candidates.h"

namespace linkcast {
namespace {

constexpr size_t kStrangersCompared = 15;
constexpr size_t kMostDraws = 4 * kStrangersCompared;

}  // namespace

void Lesson::Prepare(const GraphVersion& graph, const Activity& activity, Edge link) {
  assert(graph.IsKnown(link.v));
  target_ = link.v;
  walks_.Run(graph, activity, link.u);
}

std::span<const FeatureRow> Lesson::ExtractRows() {
  rows_.resize(std::max(rows_.size(), nodes_.size()));
  const std::span<FeatureRow> rows = std::span(rows_).first(nodes_.size());
  ExtractFeatures(walks_, nodes_, rows);
  return rows;
}

std::optional<double> Lesson::Outcome(const Model& model, Random& random) {
  const GraphVersion& graph = walks_.graph();
  nodes_.assign(1, target_);
  for (size_t draw = 0; draw < kMostDraws && nodes_.size() <= kStrangersCompared; ++draw) {
    const auto node = static_cast<NodeId>(random.Below(graph.id_limit()));
    if (node != target_ && graph.IsKnown(node) && walks_.RelationOf(node) == Relation::kStranger) {
      nodes_.push_back(node);
    }
  }
  if (nodes_.size() == 1) return std::nullopt;
  std::array<float, kStrangersCompared + 1> scores{};
  model.Score(ExtractRows(), std::span(scores).first(nodes_.size()));
  double below = 0;
  for (size_t i = 1; i < nodes_.size(); ++i) {
    below += scores[i] < scores[0] ? 1 : scores[i] == scores[0] ? 0.5 : 0;
  }
  return below / static_cast<double>(nodes_.size() - 1);
}

void Lesson::Teach(Trainer& trainer) {
  FindCandidates(walks_, nodes_);
  const size_t chosen = std::ranges::find(nodes_, target_) - nodes_.begin();
  if (chosen == nodes_.size() || nodes_.size() == 1) return;
  trainer.Learn(ExtractRows(), chosen);
}

}  // namespace linkcast
