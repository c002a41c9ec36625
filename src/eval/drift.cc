#include "eval/drift.h"

#include <algorithm>
#include <cmath>
#include <span>

namespace linkcast {
namespace {

// With fewer windows than this, how much the stream varies by itself is unknown.
constexpr size_t kWindowsForScatter = 4;
// An open pool is looked at after every window, and the error of a few edges is itself uncertain.
constexpr double kOpenPoolMargin = 1.5;
// However small the minimum effect, a pool has to close.
constexpr double kLeastPoolError = 0.005;

double Median(std::vector<double> values) {
  std::ranges::sort(values);
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

template <typename Field>
double MedianOf(std::span<const Estimate> trail, Field field) {
  std::vector<double> values;
  for (const Estimate& window : trail) values.push_back(window.*field);
  return Median(std::move(values));
}

// The standard deviation of a window's AUC, taken from the steps between windows, which a trend or
// a single jump does not inflate. Real streams come in bursts, so it can exceed the sampling error.
double Scatter(std::span<const Estimate> trail) {
  constexpr double kMedianNormalStep = 0.954;
  if (trail.size() < kWindowsForScatter) return 0;
  std::vector<double> steps;
  for (size_t i = 1; i < trail.size(); ++i) {
    steps.push_back(std::abs(trail[i].value - trail[i - 1].value));
  }
  return Median(std::move(steps)) / kMedianNormalStep;
}

// The least fall below the baseline that raises the alarm.
double Threshold(std::span<const Estimate> trail, const Estimate& auc,
                 const DriftOptions& options) {
  const double scatter = Scatter(trail);
  const double window_error = std::max(auc.standard_error, scatter);
  const double baseline_error =
      std::max(MedianOf(trail, &Estimate::standard_error), scatter) / std::sqrt(trail.size());
  return std::max(options.min_effect * (trail.size() < kWindowsForScatter ? 2 : 1),
                  options.standard_errors * std::hypot(window_error, baseline_error));
}

double BaselineOf(std::span<const Estimate> trail, const DriftOptions& options) {
  constexpr size_t kWindowsOfARise = 3;
  const double whole = MedianOf(trail, &Estimate::value);
  if (!options.follows_rises || trail.size() < kWindowsOfARise) return whole;
  return std::max(whole, MedianOf(trail.last(kWindowsOfARise), &Estimate::value));
}

bool HasDeclined(const DriftDetector& detector, const DriftOptions& options) {
  if (options.slow_effects == 0 || detector.trail.empty()) return false;
  const double recent = std::max(detector.pool.auc.value, detector.trail.back().value);
  return detector.best - recent > options.slow_effects * options.min_effect;
}

// The best fades by one minimum effect over `accept_after` windows: anything slower is no drift.
void AddToBaseline(DriftDetector& detector, const DriftOptions& options) {
  std::vector<Estimate>& trail = detector.trail;
  trail.push_back(detector.pool.auc);
  while (trail.size() > options.baseline_windows) trail.erase(trail.begin());
  if (options.slow_effects == 0 || trail.size() < options.baseline_windows) return;
  const double fade = options.min_effect / options.accept_after;
  detector.best = std::max(detector.best - fade, MedianOf(trail, &Estimate::value));
}

}  // namespace

// Weights by inverse variance would favour the windows that happen to score near 1.
void WindowPool::Add(const Estimate& window, uint64_t held_out) {
  edges += held_out;
  const double share = static_cast<double>(held_out) / static_cast<double>(edges);
  auc = {(1 - share) * auc.value + share * window.value,
         std::hypot((1 - share) * auc.standard_error, share * window.standard_error)};
}

void DriftDetector::Observe(IndexResult& window, uint64_t held_out, const DriftOptions& options) {
  if (window.auc && alarm_windows >= options.accept_after) *this = {};
  if (!trail.empty()) window.drift_baseline = BaselineOf(trail, options);
  if (window.auc) {
    const double enough = std::max(options.min_effect / options.standard_errors, kLeastPoolError);
    if (window.auc->standard_error <= enough) pool = {};
    pool.Add(*window.auc, std::max<uint64_t>(held_out, 1));
    const bool open = pool.auc.standard_error > enough;

    // The baseline goes back up to its best, and from there on this is an alarm like any other.
    if (!alarm() && !open && HasDeclined(*this, options)) {
      for (Estimate& old : trail) old.value = best;
      window.drift_baseline = best;
    }
    const double fall = window.drift_baseline.value_or(0) - pool.auc.value;
    bool low = false;
    if (!trail.empty()) {
      low = alarm() ? open || fall > Threshold(trail, {}, options) / 2
                    : fall > Threshold(trail, pool.auc, options) * (open ? kOpenPoolMargin : 1);
    }
    alarm_windows = low ? alarm_windows + 1 : 0;
    if (!open) {
      if (!low) AddToBaseline(*this, options);
      pool = {};
    }
  }
  window.drift = alarm();
}

}  // namespace linkcast
