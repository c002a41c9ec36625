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

// Multiplies the parameters that belong to features by `whitening`, or by its transpose. The others
// are copied.
void Whiten(const FeatureMatrix& whitening, const Parameters& in, Parameters& out);
void WhitenTransposed(const FeatureMatrix& whitening, const Parameters& in, Parameters& out);

// AdaGrad: adds the gradient's squares to `squares`, of which it first drops the share
// `forgetting`, and divides the gradient by their roots.
void ScaleByHistory(Parameters& gradient, float forgetting, Parameters& squares);

// Moves the live model against `step`, and the averaged one by the share `averaging` towards it.
void Descend(const Parameters& step, float rate, float averaging, TrainingState& state);

}  // namespace linkcast
