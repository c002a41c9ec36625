#include "rank/model.h"

#include <algorithm>
#include <bit>
#include <cassert>
#include <cmath>

#include "rank/model_kernels.h"

namespace linkcast {
namespace {

constexpr float kFirstSpread = 0.3f;
constexpr float kFirstOutputWeight = 0.05f;
constexpr float kFirstEvidenceWeight = 0.3f;

constexpr float kLearningRate = 0.075f;
// AdaGrad's steps would shrink for ever. It forgets old gradients at this rate, and so keeps up
// with a stream that changes.
constexpr float kForgetting = 1e-4f;
constexpr float kAveraging = 0.0005f;
constexpr float kMeanRate = 0.001f;
// FirstMoments() counts as so many rows. Moments are forgotten as gradients are.
constexpr float kRowsInFirstMoments = 50;
constexpr uint64_t kLessonsPerWhitening = 128;
// A candidate whose error is smaller than this is sampled, with this as its error.
constexpr float kLeastError = 1.f / 32;
// Trained weights stay under 10.
constexpr float kLargestWeight = 1000;

template <typename Floats>
bool AllWithin(const Floats& floats, float least, float most) {
  const auto values = std::bit_cast<std::array<float, sizeof(Floats) / sizeof(float)>>(floats);
  return std::ranges::all_of(values, [&](float value) { return value >= least && value <= most; });
}

}  // namespace

Model Model::Untrained() {
  Model model{};
  Random random(1);
  for (HiddenRow& row : model.parameters.input) {
    for (float& weight : row.values)
      weight = static_cast<float>(random.Unit() - 0.5) * kFirstSpread;
  }
  for (size_t unit = 0; unit < kHiddenUnits; ++unit) {
    model.parameters.output.values[unit] = unit % 2 == 0 ? kFirstOutputWeight : -kFirstOutputWeight;
  }
  const Float4 full = Float4{} + kFirstEvidenceWeight;
  Features linear{};
  linear.contact_keys = linear.contact_sums = linear.peer_keys = full;
  linear.follows_user = linear.recency = linear.heat_in = full;
  linear.ring_by_age = full / 3;
  model.parameters.linear = std::bit_cast<FeatureRow>(linear);
  return model;
}

void Model::Score(std::span<const FeatureRow> rows, std::span<float> scores) const {
  assert(rows.size() == scores.size());
  ScoreRows(*this, rows, scores.data());
}

bool Model::IsSound() const { return AllWithin(*this, -kLargestWeight, kLargestWeight); }

double Softplus(double score) {
  return std::max(score, 0.0) + std::log1p(std::exp(-std::abs(score)));
}

bool TrainingState::IsSound() const {
  return live.IsSound() && averaged.IsSound() && AllWithin(squared_gradients, 0, 1e30f) &&
         AllWithin(moments, -kLargestWeight, kLargestWeight);
}

void Trainer::set_state(const TrainingState& state) {
  state_ = state;
  whitening_ = WhiteningOf(state_.moments);
}

void Trainer::Learn(std::span<const FeatureRow> rows, size_t chosen) {
  assert(chosen < rows.size());
  const auto lessons = static_cast<float>(++state_.lessons);
  const FeatureRow& typical = rows[random_.Below(rows.size())];
  const float mean_rate = std::max(1 / lessons, kMeanRate);
  for (size_t i = 0; i < kFeatureCount; ++i) {
    float& mean = state_.live.mean.values[i];
    mean += mean_rate * (typical.values[i] - mean);
  }
  state_.averaged.mean = state_.live.mean;

  SampleErrors(rows, chosen);
  FindGradient(state_.live, sampled_rows_, errors_.data(), step_);
  AddToMoments(sampled_rows_[random_.Below(sampled_rows_.size())],
               std::max(1 / (lessons + kRowsInFirstMoments), kForgetting), state_.moments);
  if (state_.lessons % kLessonsPerWhitening == 0) whitening_ = WhiteningOf(state_.moments);

  Whiten(whitening_, step_, whitened_);
  ScaleByHistory(whitened_, kForgetting, state_.squared_gradients);
  WhitenTransposed(whitening_, whitened_, step_);
  Descend(step_, kLearningRate, std::max(kAveraging, 4 / (4 + lessons)), state_);
}

// A candidate's error is its softmax share, less 1 if it was chosen. Most are tiny, and the
// gradient costs the same for each. So the small ones are added up as they come, and a candidate
// is taken each time their sum passes kLeastError. From a random start that has no bias.
void Trainer::SampleErrors(std::span<const FeatureRow> rows, size_t chosen) {
  scores_.resize(rows.size());
  state_.live.Score(rows, scores_);
  const float highest = std::ranges::max(scores_);
  float sum = 0;
  for (float& score : scores_) sum += score = std::exp(score - highest);

  sampled_rows_.clear();
  errors_.clear();
  float carried = static_cast<float>(random_.Unit()) * kLeastError;
  for (size_t i = 0; i < rows.size(); ++i) {
    float error = scores_[i] / sum;
    if (i == chosen) {
      error -= 1;
    } else if (error < kLeastError) {
      carried += error;
      if (carried < kLeastError) continue;
      carried -= kLeastError;
      error = kLeastError;
    }
    sampled_rows_.push_back(rows[i]);
    errors_.push_back(error);
  }
}

}  // namespace linkcast
