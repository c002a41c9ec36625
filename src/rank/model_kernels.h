// The model's inner loops, compiled for each instruction set.
#pragma once

#include <span>

#include "rank/features.h"
#include "rank/model.h"

namespace linkcast {

// Replaces each x >= 0 by log2(1 + x) / 4, within 0.001.
void TakeLogarithms(std::span<FeatureRow> rows);

// Writes a score for each row.
void ScoreRows(const Model& model, std::span<const FeatureRow> rows, float* scores);

// The gradient of the sum of errors[i] * score(rows[i]). It takes the model's mean from the rows.
void FindGradient(const Model& model, std::span<FeatureRow> rows, const float* errors,
                  Parameters& gradient);

struct StepRates {
  float rate;
  float forgetting;  // The share of the squared gradients that is dropped.
  float averaging;   // How far the averaged model moves towards the live one.
};

// One step of AdaGrad.
void Descend(const Parameters& gradient, const StepRates& rates, TrainingState& state);

}  // namespace linkcast
