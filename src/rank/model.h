// A small neural network that scores candidates from their features, and its training.
//
//   score = linear . x + output . relu(input x + bias)
//
// where x is a row of features less the running mean of rows. Scores order one list, and do not
// compare between lists.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "base/random.h"
#include "rank/features.h"
#include "rank/whitening.h"

namespace linkcast {

inline constexpr size_t kHiddenUnits = 32;

struct alignas(32) HiddenRow {
  std::array<float, kHiddenUnits> values;
};

// Also the shape of a gradient. It is all floats, with no padding.
struct Parameters {
  std::array<HiddenRow, kFeatureCount> input;
  HiddenRow bias;
  HiddenRow output;
  FeatureRow linear;
};
inline constexpr size_t kParameterCount = (kFeatureCount + 2) * kHiddenUnits + kFeatureCount;
static_assert(sizeof(Parameters) == kParameterCount * sizeof(float));

struct Model {
  Parameters parameters;
  FeatureRow mean;

  // Before any lesson, it adds up the plainest evidence.
  static Model Untrained();
  void Score(std::span<const FeatureRow> rows, std::span<float> scores) const;
  // False once training has diverged: a number is not finite, or is far beyond any useful size.
  bool IsSound() const;
};

// A score above zero, in the order of the model's own.
double Softplus(double score);

// All that training carries from one lesson to the next.
struct TrainingState {
  Model live = Model::Untrained();
  // A running mean of `live`. It is the one to serve, being free of the noise of single lessons.
  Model averaged = live;
  Parameters squared_gradients{};          // In whitened coordinates.
  FeatureMatrix moments = FirstMoments();  // Of the rows that training dwells on, less the mean.
  uint64_t lessons = 0;

  bool IsSound() const;
};

class Trainer {
 public:
  // One step of whitened AdaGrad on the softmax over all the candidates, towards rows[chosen].
  void Learn(std::span<const FeatureRow> rows, size_t chosen);

  const TrainingState& state() const { return state_; }
  void set_state(const TrainingState& state);

 private:
  void SampleErrors(std::span<const FeatureRow> rows, size_t chosen);

  TrainingState state_;
  FeatureMatrix whitening_ = WhiteningOf(state_.moments);
  Random random_{1};
  std::vector<float> scores_;
  std::vector<FeatureRow> sampled_rows_;
  std::vector<float> errors_;
  Parameters step_{};
  Parameters whitened_{};
};

}  // namespace linkcast
