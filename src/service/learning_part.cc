#include "service/learning_part.h"

#include <algorithm>
#include <array>
#include <bit>
#include <string>

#include "eval/monitor_state.h"
#include "linkcast/state/learning.pb.h"

namespace linkcast {
namespace {

using StoredLearning = state::LearningState;
using StoredFloats = google::protobuf::RepeatedField<float>;

static_assert(SavedGraph::kLeftOut == kNoNode);

template <typename Struct>
using FloatsOf = std::array<float, sizeof(Struct) / sizeof(float)>;

template <typename Struct>
void StoreFloats(const Struct& values, StoredFloats& stored) {
  const auto floats = std::bit_cast<FloatsOf<Struct>>(values);
  stored.Add(floats.begin(), floats.end());
}

template <typename Struct>
bool LoadFloats(const StoredFloats& stored, Struct& values) {
  FloatsOf<Struct> floats{};
  if (static_cast<size_t>(stored.size()) != floats.size()) return false;
  std::ranges::copy(stored, floats.begin());
  values = std::bit_cast<Struct>(floats);
  return true;
}

// An untrained model is the same everywhere, and is left out.
void StoreTraining(const TrainingState& training, StoredLearning& stored) {
  if (training.lessons == 0) return;
  stored.set_lessons(training.lessons);
  stored.set_feature_version(kFeatureVersion);
  StoreFloats(training.live, *stored.mutable_live());
  StoreFloats(training.averaged, *stored.mutable_averaged());
  StoreFloats(training.squared_gradients, *stored.mutable_squared_gradients());
  StoreFloats(training.moments, *stored.mutable_moments());
}

bool LoadTraining(const StoredLearning& stored, TrainingState& training) {
  training.lessons = stored.lessons();
  return training.lessons == 0 ||
         (stored.feature_version() == kFeatureVersion && LoadFloats(stored.live(), training.live) &&
          LoadFloats(stored.averaged(), training.averaged) &&
          LoadFloats(stored.squared_gradients(), training.squared_gradients) &&
          LoadFloats(stored.moments(), training.moments));
}

void StoreMean(const FadingMean& mean, StoredLearning::FadingMean& stored) {
  stored.set_weight(mean.weight);
  stored.set_squared_weight(mean.squared_weight);
  stored.set_sum(mean.sum);
  stored.set_squared_sum(mean.squared_sum);
}

FadingMean LoadMean(const StoredLearning::FadingMean& stored) {
  return {stored.weight(), stored.squared_weight(), stored.sum(), stored.squared_sum()};
}

std::string EncodeLearning(const TrainingState& training, const Verdicts& verdicts) {
  StoredLearning stored;
  StoreTraining(training, stored);

  for (const RankerTally& tally : verdicts.lately.rankers) {
    StoredLearning::RankerTally& stored_tally = *stored.add_rankers();
    stored_tally.set_name(tally.name);
    StoreMean(tally.hit, *stored_tally.mutable_hit());
    StoreMean(tally.stranger_hit, *stored_tally.mutable_stranger_hit());
    StoreMean(tally.back_hit, *stored_tally.mutable_back_hit());
    StoreMean(tally.reciprocal_rank, *stored_tally.mutable_reciprocal_rank());
  }
  StoreMean(verdicts.lately.auc, *stored.mutable_auc());
  stored.set_trials(verdicts.lately.trials);
  stored.set_unseen(verdicts.lately.unseen);
  stored.set_serving(verdicts.serving);
  MonitorState windows{.rounds = verdicts.windows, .history = verdicts.history};
  windows.loop.detectors.emplace(LearnedRanker::kName, verdicts.drift);
  stored.set_windows(EncodeMonitorState(windows));
  return stored.SerializeAsString();
}

absl::StatusOr<Verdicts> LoadVerdicts(const StoredLearning& stored) {
  ASSIGN_OR_RETURN(MonitorState windows, DecodeMonitorState(stored.windows()));
  Verdicts verdicts{.lately = {.auc = LoadMean(stored.auc()),
                               .trials = stored.trials(),
                               .unseen = stored.unseen()},
                    .serving = stored.serving(),
                    .drift = windows.loop.detectors[std::string(LearnedRanker::kName)],
                    .windows = windows.rounds,
                    .history = std::move(windows.history)};
  for (const StoredLearning::RankerTally& tally : stored.rankers()) {
    verdicts.lately.rankers.push_back({tally.name(), LoadMean(tally.hit()),
                                       LoadMean(tally.stranger_hit()), LoadMean(tally.back_hit()),
                                       LoadMean(tally.reciprocal_rank())});
  }
  return verdicts;
}

}  // namespace

void LearningPart::Save(const SavedGraph& graph, CheckedWriter& out) {
  if (options_.before_save) options_.before_save();
  learner_.Save(
      [&](const TrainingState& training, const Verdicts& verdicts, const Activity& activity) {
        out.PutString(EncodeLearning(training, verdicts));
        activity.Save(graph.numbers, [&](std::string_view bytes) { out.PutBytes(bytes); });
      });
}

absl::Status LearningPart::Restore(const GraphPtr& graph, CheckedReader& in) {
  if (options_.reset) return absl::OkStatus();
  const std::string_view bytes = in.TakeString();
  StoredLearning stored;
  TrainingState training{};
  if (!stored.ParseFromArray(bytes.data(), static_cast<int>(bytes.size())) ||
      !LoadTraining(stored, training)) {
    return absl::DataLossError("the learned model is damaged, or is that of a later release");
  }
  ASSIGN_OR_RETURN(Verdicts verdicts, LoadVerdicts(stored));
  return learner_.Restore(training, std::move(verdicts), [&](Activity& activity) {
    return activity.Restore(graph->id_limit(), [&](size_t size) { return in.TakeBytes(size); });
  });
}

}  // namespace linkcast
