// Nearly all of the model's time goes to one product of a matrix with a few vectors. A multiply-add
// has to wait four cycles for the one before, and two can start in each cycle, so the loops keep
// eight independent sums in registers: four vectors of hidden units for each of two rows.
#include "rank/model_kernels.h"

#include <algorithm>

// Highway compiles this file once for each instruction set and picks one at run time.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "rank/model_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace linkcast::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr size_t kMostLanes = 8;
using Floats = hn::CappedTag<float, kMostLanes>;
static_assert(kFeatureCount % kMostLanes == 0 && kHiddenUnits % (4 * kMostLanes) == 0);

void TakeLogarithmsOf(std::span<FeatureRow> rows) {
  constexpr int kMantissaBits = 23;
  constexpr int kExponentBias = 127;
  const Floats tag;
  const hn::RebindToSigned<Floats> ints;
  const auto one = hn::Set(tag, 1);
  for (FeatureRow& row : rows) {
    for (size_t i = 0; i < kFeatureCount; i += hn::Lanes(tag)) {
      // 1 + x is 2^exponent * (1 + part), and a cubic gives the logarithm of the second factor.
      const auto bits = hn::BitCast(ints, hn::Add(one, hn::Load(tag, &row.values[i])));
      const auto exponent = hn::ConvertTo(
          tag, hn::Sub(hn::ShiftRight<kMantissaBits>(bits), hn::Set(ints, kExponentBias)));
      const auto mantissa = hn::And(bits, hn::Set(ints, (1 << kMantissaBits) - 1));
      const auto part = hn::Sub(hn::Or(hn::BitCast(tag, mantissa), one), one);
      auto cubic = hn::MulAdd(part, hn::Set(tag, 0.1640f), hn::Set(tag, -0.5880f));
      cubic = hn::MulAdd(part, cubic, hn::Set(tag, 1.4240f));
      hn::Store(hn::Mul(hn::MulAdd(part, cubic, exponent), hn::Set(tag, 0.25f)), tag,
                &row.values[i]);
    }
  }
}

// first = start + the sum over i of first_factor(i) * matrix[i], and the same for `second`.
template <typename FirstFactor, typename SecondFactor>
HWY_INLINE void MultiplyTwo(std::span<const HiddenRow> matrix, const HiddenRow& start,
                            FirstFactor first_factor, SecondFactor second_factor, HiddenRow& first,
                            HiddenRow& second) {
  const Floats tag;
  const size_t lanes = hn::Lanes(tag);
  for (size_t unit = 0; unit < kHiddenUnits; unit += 4 * lanes) {
    auto a0 = hn::Load(tag, &start.values[unit]);
    auto a1 = hn::Load(tag, &start.values[unit + lanes]);
    auto a2 = hn::Load(tag, &start.values[unit + 2 * lanes]);
    auto a3 = hn::Load(tag, &start.values[unit + 3 * lanes]);
    auto b0 = a0, b1 = a1, b2 = a2, b3 = a3;
    for (size_t i = 0; i < matrix.size(); ++i) {
      const auto a = hn::Set(tag, first_factor(i));
      const auto b = hn::Set(tag, second_factor(i));
      const float* const row = &matrix[i].values[unit];
      const auto m0 = hn::Load(tag, row);
      const auto m1 = hn::Load(tag, row + lanes);
      const auto m2 = hn::Load(tag, row + 2 * lanes);
      const auto m3 = hn::Load(tag, row + 3 * lanes);
      a0 = hn::MulAdd(a, m0, a0);
      a1 = hn::MulAdd(a, m1, a1);
      a2 = hn::MulAdd(a, m2, a2);
      a3 = hn::MulAdd(a, m3, a3);
      b0 = hn::MulAdd(b, m0, b0);
      b1 = hn::MulAdd(b, m1, b1);
      b2 = hn::MulAdd(b, m2, b2);
      b3 = hn::MulAdd(b, m3, b3);
    }
    hn::Store(a0, tag, &first.values[unit]);
    hn::Store(a1, tag, &first.values[unit + lanes]);
    hn::Store(a2, tag, &first.values[unit + 2 * lanes]);
    hn::Store(a3, tag, &first.values[unit + 3 * lanes]);
    hn::Store(b0, tag, &second.values[unit]);
    hn::Store(b1, tag, &second.values[unit + lanes]);
    hn::Store(b2, tag, &second.values[unit + 2 * lanes]);
    hn::Store(b3, tag, &second.values[unit + 3 * lanes]);
  }
}

// Calls use(i, hidden) with the hidden units of each row, before the relu.
template <typename Use>
HWY_INLINE void ForEachHiddenRow(const Parameters& parameters, const HiddenRow& bias,
                                 std::span<const FeatureRow> rows, Use use) {
  for (size_t i = 0; i < rows.size(); i += 2) {
    const size_t next = std::min(i + 1, rows.size() - 1);
    HiddenRow first;
    HiddenRow second;
    MultiplyTwo(
        parameters.input, bias, [&](size_t feature) { return rows[i].values[feature]; },
        [&](size_t feature) { return rows[next].values[feature]; }, first, second);
    use(i, first);
    if (next != i) use(next, second);
  }
}

float ScoreOf(const Model& model, const FeatureRow& row, const HiddenRow& hidden) {
  const Floats tag;
  auto sum = hn::Zero(tag);
  for (size_t unit = 0; unit < kHiddenUnits; unit += hn::Lanes(tag)) {
    sum = hn::MulAdd(hn::Max(hn::Load(tag, &hidden.values[unit]), hn::Zero(tag)),
                     hn::Load(tag, &model.parameters.output.values[unit]), sum);
  }
  for (size_t i = 0; i < kFeatureCount; i += hn::Lanes(tag)) {
    sum = hn::MulAdd(hn::Sub(hn::Load(tag, &row.values[i]), hn::Load(tag, &model.mean.values[i])),
                     hn::Load(tag, &model.parameters.linear.values[i]), sum);
  }
  return hn::GetLane(hn::SumOfLanes(tag, sum));
}

void ScoreRowsOf(const Model& model, std::span<const FeatureRow> rows, float* scores) {
  // Taking the mean's share from the bias once is the same as taking the mean from each row.
  const auto less_mean = [&](size_t feature) { return -model.mean.values[feature]; };
  HiddenRow bias;
  MultiplyTwo(model.parameters.input, model.parameters.bias, less_mean, less_mean, bias, bias);
  ForEachHiddenRow(model.parameters, bias, rows, [&](size_t i, const HiddenRow& hidden) {
    scores[i] = ScoreOf(model, rows[i], hidden);
  });
}

// Adds one row's share of all but the input weights, and finds the errors of its hidden units.
void AddGradientOfRow(const Parameters& parameters, const FeatureRow& row, const HiddenRow& hidden,
                      float row_error, HiddenRow& unit_errors, Parameters& gradient) {
  const Floats tag;
  const auto error = hn::Set(tag, row_error);
  for (size_t unit = 0; unit < kHiddenUnits; unit += hn::Lanes(tag)) {
    const auto active = hn::Max(hn::Load(tag, &hidden.values[unit]), hn::Zero(tag));
    const auto unit_error =
        hn::IfThenElseZero(hn::Gt(active, hn::Zero(tag)),
                           hn::Mul(error, hn::Load(tag, &parameters.output.values[unit])));
    hn::Store(unit_error, tag, &unit_errors.values[unit]);
    float* const bias = &gradient.bias.values[unit];
    hn::Store(hn::Add(unit_error, hn::Load(tag, bias)), tag, bias);
    float* const output = &gradient.output.values[unit];
    hn::Store(hn::MulAdd(error, active, hn::Load(tag, output)), tag, output);
  }
  for (size_t i = 0; i < kFeatureCount; i += hn::Lanes(tag)) {
    float* const linear = &gradient.linear.values[i];
    hn::Store(hn::MulAdd(error, hn::Load(tag, &row.values[i]), hn::Load(tag, linear)), tag, linear);
  }
}

void FindGradientOf(const Model& model, std::span<FeatureRow> rows, const float* errors,
                    Parameters& gradient) {
  for (FeatureRow& row : rows) {
    for (size_t i = 0; i < kFeatureCount; ++i) row.values[i] -= model.mean.values[i];
  }
  gradient.bias = gradient.output = {};
  gradient.linear = {};
  std::vector<HiddenRow> unit_errors(rows.size());
  ForEachHiddenRow(
      model.parameters, model.parameters.bias, rows, [&](size_t i, const HiddenRow& hidden) {
        AddGradientOfRow(model.parameters, rows[i], hidden, errors[i], unit_errors[i], gradient);
      });
  for (size_t feature = 0; feature < kFeatureCount; feature += 2) {
    MultiplyTwo(
        unit_errors, HiddenRow{}, [&](size_t i) { return rows[i].values[feature]; },
        [&](size_t i) { return rows[i].values[feature + 1]; }, gradient.input[feature],
        gradient.input[feature + 1]);
  }
}

// Rows i and i + 1 of a lower triangle end at column i + 1.
void WhitenBy(const FeatureMatrix& whitening, const Parameters& in, Parameters& out) {
  const Floats tag;
  for (size_t i = 0; i < kFeatureCount; i += 2) {
    MultiplyTwo(
        std::span(in.input).first(i + 2), HiddenRow{},
        [&](size_t k) { return whitening[i].values[k]; },
        [&](size_t k) { return whitening[i + 1].values[k]; }, out.input[i], out.input[i + 1]);
  }
  for (size_t i = 0; i < kFeatureCount; ++i) {
    auto sum = hn::Zero(tag);
    for (size_t k = 0; k <= i; k += hn::Lanes(tag)) {
      sum = hn::MulAdd(hn::Load(tag, &whitening[i].values[k]), hn::Load(tag, &in.linear.values[k]),
                       sum);
    }
    out.linear.values[i] = hn::GetLane(hn::SumOfLanes(tag, sum));
  }
  out.bias = in.bias;
  out.output = in.output;
}

// Columns i and i + 1 of a lower triangle start at row i.
void WhitenTransposedBy(const FeatureMatrix& whitening, const Parameters& in, Parameters& out) {
  const Floats tag;
  for (size_t i = 0; i < kFeatureCount; i += 2) {
    MultiplyTwo(
        std::span(in.input).subspan(i), HiddenRow{},
        [&](size_t k) { return whitening[i + k].values[i]; },
        [&](size_t k) { return whitening[i + k].values[i + 1]; }, out.input[i], out.input[i + 1]);
  }
  for (size_t i = 0; i < kFeatureCount; i += hn::Lanes(tag)) {
    auto sum = hn::Zero(tag);
    for (size_t k = i; k < kFeatureCount; ++k) {
      sum = hn::MulAdd(hn::Load(tag, &whitening[k].values[i]), hn::Set(tag, in.linear.values[k]),
                       sum);
    }
    hn::Store(sum, tag, &out.linear.values[i]);
  }
  out.bias = in.bias;
  out.output = in.output;
}

void ScaleByHistoryOf(Parameters& gradient, float forgetting, Parameters& history) {
  // It keeps the first steps small. The squares decay towards it, so they never become subnormal.
  constexpr float kLeastSquare = 0.1f;
  const Floats tag;
  auto* const slopes = reinterpret_cast<float*>(&gradient);
  auto* const squares = reinterpret_cast<float*>(&history);
  for (size_t i = 0; i < kParameterCount; i += hn::Lanes(tag)) {
    const auto slope = hn::Load(tag, slopes + i);
    const auto kept = hn::Mul(hn::Load(tag, squares + i), hn::Set(tag, 1 - forgetting));
    const auto square = hn::MulAdd(slope, slope, hn::Max(kept, hn::Set(tag, kLeastSquare)));
    hn::Store(square, tag, squares + i);
    hn::Store(hn::Div(slope, hn::Sqrt(square)), tag, slopes + i);
  }
}

void DescendBy(const Parameters& step, float rate, float averaging, TrainingState& state) {
  const Floats tag;
  const auto* const steps = reinterpret_cast<const float*>(&step);
  auto* const live = reinterpret_cast<float*>(&state.live.parameters);
  auto* const averaged = reinterpret_cast<float*>(&state.averaged.parameters);
  for (size_t i = 0; i < kParameterCount; i += hn::Lanes(tag)) {
    const auto weight =
        hn::NegMulAdd(hn::Set(tag, rate), hn::Load(tag, steps + i), hn::Load(tag, live + i));
    hn::Store(weight, tag, live + i);
    const auto mean = hn::Load(tag, averaged + i);
    hn::Store(hn::MulAdd(hn::Set(tag, averaging), hn::Sub(weight, mean), mean), tag, averaged + i);
  }
}

}  // namespace linkcast::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace linkcast {

HWY_EXPORT(TakeLogarithmsOf);
HWY_EXPORT(ScoreRowsOf);
HWY_EXPORT(FindGradientOf);
HWY_EXPORT(WhitenBy);
HWY_EXPORT(WhitenTransposedBy);
HWY_EXPORT(ScaleByHistoryOf);
HWY_EXPORT(DescendBy);

void TakeLogarithms(std::span<FeatureRow> rows) { HWY_DYNAMIC_DISPATCH(TakeLogarithmsOf)(rows); }

void ScoreRows(const Model& model, std::span<const FeatureRow> rows, float* scores) {
  HWY_DYNAMIC_DISPATCH(ScoreRowsOf)(model, rows, scores);
}

void FindGradient(const Model& model, std::span<FeatureRow> rows, const float* errors,
                  Parameters& gradient) {
  HWY_DYNAMIC_DISPATCH(FindGradientOf)(model, rows, errors, gradient);
}

void Whiten(const FeatureMatrix& whitening, const Parameters& in, Parameters& out) {
  HWY_DYNAMIC_DISPATCH(WhitenBy)(whitening, in, out);
}

void WhitenTransposed(const FeatureMatrix& whitening, const Parameters& in, Parameters& out) {
  HWY_DYNAMIC_DISPATCH(WhitenTransposedBy)(whitening, in, out);
}

void ScaleByHistory(Parameters& gradient, float forgetting, Parameters& squares) {
  HWY_DYNAMIC_DISPATCH(ScaleByHistoryOf)(gradient, forgetting, squares);
}

void Descend(const Parameters& step, float rate, float averaging, TrainingState& state) {
  HWY_DYNAMIC_DISPATCH(DescendBy)(step, rate, averaging, state);
}

}  // namespace linkcast
#endif
