#include "rank/model.h"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <bit>
#include <cmath>

#include "rank/model_kernels.h"

namespace linkcast {
namespace {

std::vector<FeatureRow> RandomRows(size_t count, Random& random) {
  std::vector<FeatureRow> rows(count);
  for (FeatureRow& row : rows) {
    for (float& value : row.values) value = static_cast<float>(random.Unit());
  }
  return rows;
}

double PlainScore(const Model& model, const FeatureRow& row) {
  const Parameters& weights = model.parameters;
  const auto x = [&](size_t i) { return double{row.values[i]} - model.mean.values[i]; };
  double score = 0;
  for (size_t i = 0; i < kFeatureCount; ++i) score += weights.linear.values[i] * x(i);
  for (size_t unit = 0; unit < kHiddenUnits; ++unit) {
    double sum = weights.bias.values[unit];
    for (size_t i = 0; i < kFeatureCount; ++i) sum += weights.input[i].values[unit] * x(i);
    score += weights.output.values[unit] * std::max(sum, 0.0);
  }
  return score;
}

// Runs once for each instruction set that this CPU has.
class ModelKernelsTest : public testing::TestWithParam<int64_t> {
 protected:
  ModelKernelsTest() {
    hwy::SetSupportedTargetsForTest(GetParam());
    model_.mean = RandomRows(1, random_).front();
  }
  ~ModelKernelsTest() override { hwy::SetSupportedTargetsForTest(0); }

  Random random_{1};
  Model model_ = Model::Untrained();
};
INSTANTIATE_TEST_SUITE_P(Each, ModelKernelsTest,
                         testing::ValuesIn(hwy::SupportedAndGeneratedTargets()));

TEST_P(ModelKernelsTest, LogarithmsAreNearlyExact) {
  std::vector<FeatureRow> rows(1);
  for (size_t i = 1; i < kFeatureCount; ++i) rows[0].values[i] = std::pow(1.37f, i) / 1000;
  const FeatureRow given = rows[0];
  TakeLogarithms(rows);
  for (size_t i = 0; i < kFeatureCount; ++i) {
    EXPECT_NEAR(rows[0].values[i], std::log2(1 + given.values[i]) / 4, 0.001);
  }
}

TEST_P(ModelKernelsTest, ScoresAreThoseOfThePlainFormula) {
  const std::vector<FeatureRow> rows = RandomRows(7, random_);
  std::vector<float> scores(rows.size());
  model_.Score(rows, scores);
  for (size_t i = 0; i < rows.size(); ++i)
    EXPECT_NEAR(scores[i], PlainScore(model_, rows[i]), 1e-4);
}

TEST_P(ModelKernelsTest, TheGradientIsTheSlopeOfThePlainFormula) {
  using Flat = std::array<float, kParameterCount>;
  constexpr float kStep = 1.f / 4096;
  const std::vector<FeatureRow> rows = RandomRows(3, random_);
  const std::array<float, 3> errors = {0.7f, -1, 0.3f};
  std::vector<FeatureRow> scratch = rows;
  Parameters gradient{};
  FindGradient(model_, scratch, errors.data(), gradient);
  const auto loss_with = [&](size_t parameter, float change) {
    Model moved = model_;
    auto flat = std::bit_cast<Flat>(moved.parameters);
    flat[parameter] += change;
    moved.parameters = std::bit_cast<Parameters>(flat);
    double loss = 0;
    for (size_t i = 0; i < rows.size(); ++i) loss += errors[i] * PlainScore(moved, rows[i]);
    return loss;
  };
  const auto slopes = std::bit_cast<Flat>(gradient);
  for (size_t parameter = 0; parameter < kParameterCount; parameter += 23) {
    const double slope = (loss_with(parameter, kStep) - loss_with(parameter, -kStep)) / (2 * kStep);
    EXPECT_NEAR(slopes[parameter], slope, 2e-3) << parameter;
  }
}

// Whitening and then its transpose is the inverse of the damped moments.
TEST_P(ModelKernelsTest, WhiteningTwiceUndoesTheMoments) {
  FeatureMatrix moments = FirstMoments();
  for (const FeatureRow& row : RandomRows(50, random_)) AddToMoments(row, 0.05f, moments);
  const FeatureMatrix whitening = WhiteningOf(moments);
  const Parameters& given = model_.parameters;
  Parameters half{};
  Parameters solved{};
  Whiten(whitening, given, half);
  WhitenTransposed(whitening, half, solved);
  for (size_t i = 0; i < kFeatureCount; ++i) {
    double linear = 0;
    double input = 0;
    for (size_t k = 0; k < kFeatureCount; ++k) {
      const double moment =
          moments[std::max(i, k)].values[std::min(i, k)] + (i == k ? kDamping : 0);
      linear += moment * solved.linear.values[k];
      input += moment * solved.input[k].values[i % kHiddenUnits];
    }
    EXPECT_NEAR(linear, given.linear.values[i], 1e-3);
    EXPECT_NEAR(input, given.input[i].values[i % kHiddenUnits], 1e-3);
  }
  EXPECT_EQ(solved.output.values, given.output.values);
}

// The chosen row is the one whose first feature is nearest to its second. No linear model finds it.
TEST(TrainerTest, ItLearnsARuleThatIsNotLinear) {
  Random random(2);
  const auto make_lesson = [&] {
    std::vector<FeatureRow> rows(8);
    for (FeatureRow& row : rows) {
      row.values[0] = static_cast<float>(2 * random.Unit());
      row.values[1] = static_cast<float>(2 * random.Unit());
    }
    rows[0].values[1] = rows[0].values[0];
    return rows;
  };
  const auto hit_rate = [&](const Model& model) {
    int hits = 0;
    std::array<float, 8> scores{};
    for (int i = 0; i < 500; ++i) {
      model.Score(make_lesson(), scores);
      hits += std::ranges::max_element(scores) == scores.begin() ? 1 : 0;
    }
    return hits / 500.0;
  };
  Trainer trainer;
  EXPECT_LT(hit_rate(trainer.state().averaged), 0.3);
  for (int i = 0; i < 3000; ++i) trainer.Learn(make_lesson(), 0);
  EXPECT_GT(hit_rate(trainer.state().averaged), 0.6);
  EXPECT_TRUE(trainer.state().IsSound());
}

TEST(TrainerTest, ALessonWithANaNShowsAsDivergence) {
  Random random(3);
  std::vector<FeatureRow> rows = RandomRows(4, random);
  rows[0].values[0] = NAN;
  Trainer trainer;
  trainer.Learn(rows, 0);
  EXPECT_FALSE(trainer.state().IsSound());
}

}  // namespace
}  // namespace linkcast
