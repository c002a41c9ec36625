#include "learn/test_then_train.h"

#include <algorithm>
#include <cassert>

#include "base/clock.h"
#include "rank/eligibility.h"

namespace linkcast {
namespace {

// The averaged model moves by 0.05% with a lesson, so a copy this often loses nothing.
constexpr uint64_t kLessonsPerModel = 32;

bool FollowsBack(const Change& change, EdgeMode mode) {
  switch (mode) {
    case EdgeMode::kUndirected:
      return false;
    case EdgeMode::kEither:
      return !change.edge_changed;
    case EdgeMode::kMutual:
      return change.edge_changed;
  }
  return false;
}

// Whether `earlier` is more than `delay_ms` before `later`, for any two times.
bool IsOlder(const Change& earlier, const Change& later, int64_t delay_ms) {
  if (earlier.time_ms >= later.time_ms) return false;
  const uint64_t gap =
      static_cast<uint64_t>(later.time_ms) - static_cast<uint64_t>(earlier.time_ms);
  return gap > static_cast<uint64_t>(delay_ms);
}

// Returns what `work` does, and tells the plan what it cost.
template <typename Work>
auto OnBehalfOf(const Ranker& ranker, const StreamPlan& plan, const Work& work) {
  if (!plan.on_cpu) return work();
  const double began = ThreadCpuSeconds();
  auto result = work();
  plan.on_cpu(ranker, ThreadCpuSeconds() - began);
  return result;
}

}  // namespace

TestThenTrain::TestThenTrain(const StreamRules& rules)
    : rules_(rules), sampling_(rules.seed), strangers_(Mix(rules.seed) + 1) {
  assert(rules.delay_ms >= 0);
}

void TestThenTrain::Play(GraphReplay& graph, std::span<const Change> changes,
                         const StreamPlan& plan) {
  const EdgeMode mode = graph.Now()->edge_mode();
  size_t shown = 0;
  const auto show_up_to = [&](size_t end) {
    graph.Apply(changes.subspan(shown, end - shown));
    activity_.Note(changes.subspan(shown, end - shown));
    ReleaseModelsBefore(end);
    shown = end;
  };

  size_t older = 0;  // So many changes are old enough to be shown.
  for (size_t position = 0; position < changes.size(); ++position) {
    const Change& change = changes[position];
    if (!IsNewLink(change)) continue;
    if (plan.before_link) plan.before_link();
    const bool tested = sampling_.Unit() < plan.trial_share;
    const bool taught = sampling_.Unit() < plan.lesson_share;
    LinkOutcome outcome{.follows_back = FollowsBack(change, mode)};
    if (tested || taught) {
      while (older < position && IsOlder(changes[older], change, rules_.delay_ms)) ++older;
      show_up_to(older);
      const GraphVersion& before = *graph.Now();
      const Edge link = {change.source, change.target};
      outcome.unseen = !before.IsKnown(link.v);
      if (tested) {
        Test(before, link, plan);
        outcome.placings = placings_;
      }
      if (taught && !outcome.unseen) {
        outcome.auc = OnBehalfOf(learned_, plan, [&] { return Train(before, link); });
        if (trainer_.state().lessons >= lessons_when_held_ + kLessonsPerModel) HoldModel(position);
      }
    }
    if (plan.after_link) plan.after_link(outcome);
  }
  show_up_to(changes.size());
}

void TestThenTrain::Test(const GraphVersion& graph, Edge link, const StreamPlan& plan) {
  placings_.assign(plan.rankers.size(), {});
  if (!Eligibility(graph, link.u).Welcomes(link.v)) return;
  std::ranges::transform(plan.rankers, placings_.begin(), [&](const Ranker* ranker) {
    return OnBehalfOf(*ranker, plan, [&] { return Place(graph, link, *ranker); });
  });
}

Placing TestThenTrain::Place(const GraphVersion& graph, Edge link, const Ranker& ranker) {
  const Eligibility eligibility(graph, link.u);
  const auto judge = [&](NodeId node) {
    if (!eligibility.Welcomes(node)) return Verdict::kDrop;
    return eligibility.FollowsUser(node) ? Verdict::kKeepUncounted : Verdict::kKeep;
  };
  // It fails only when cancelled, and nothing cancels it.
  const std::vector<Link> links =
      BestLinksThat(judge, ranker, scorer_, graph, link.u,
                    {.k = rules_.k, .limit = {.budget = rules_.work_budget}})
          .value();

  const auto found = std::ranges::find(links, link.v, &Link::node);
  if (found == links.end()) return {};
  const auto place = static_cast<uint32_t>(found - links.begin()) + 1;
  const auto followers_above =
      static_cast<uint32_t>(std::count_if(links.begin(), found, [&](const Link& above) {
        return eligibility.FollowsUser(above.node);
      }));
  return {place <= rules_.k ? place : 0, place - followers_above};
}

std::optional<double> TestThenTrain::Train(const GraphVersion& graph, Edge link) {
  lesson_.Prepare(graph, activity_, link);
  const std::optional<double> outcome = lesson_.Outcome(*learned_.model(), strangers_);
  if (rules_.trains) lesson_.Teach(trainer_);
  return outcome;
}

void TestThenTrain::HoldModel(size_t position) {
  if (!trainer_.state().IsSound()) return SetTraining(trainer_.state());
  lessons_when_held_ = trainer_.state().lessons;
  held_.push_back({position, std::make_shared<Model>(trainer_.state().averaged)});
}

void TestThenTrain::ReleaseModelsBefore(size_t position) {
  for (; !held_.empty() && held_.front().position < position; held_.pop_front()) {
    learned_.set_model(std::move(held_.front().model));
  }
}

void TestThenTrain::SetTraining(const TrainingState& state) {
  const bool sound = state.IsSound();
  divergences_ += sound ? 0 : 1;
  trainer_.set_state(sound ? state : TrainingState());
  lessons_when_held_ = trainer_.state().lessons;
  held_.clear();
  learned_.set_model(std::make_shared<Model>(trainer_.state().averaged));
}

}  // namespace linkcast
