// Decides, window by window, whether one ranker's AUC on new links has fallen.
//
// The baseline is the median of the last windows without an alarm. The alarm goes on when the AUC
// lies below it by both the minimum effect and several standard errors, and off when half of that
// gap has closed. The baseline stands still meanwhile, so a lasting fall stays an alarm.
//
// A window too thin to show the minimum effect is pooled with the next ones until together they
// can, and the pool then counts as one window. A pool that is still open can raise the alarm, but
// neither ends it nor joins the baseline.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "eval/evaluation.h"

namespace linkcast {

struct DriftOptions {
  double min_effect = 0.04;
  double standard_errors = 4;
  uint32_t baseline_windows = 12;
  // After this many windows of alarm on end, the lower level is taken as normal.
  uint32_t accept_after = 288;
  // The baseline follows a slow decline down. So the alarm also goes on when two windows in a row
  // lie this many minimum effects below the best that the baseline has been. 0 turns that off.
  double slow_effects = 0;
  // The baseline is at least the median of the last three windows, so it keeps up with a rise.
  bool follows_rises = false;
};

// For the AUC of the stream protocol. It climbs while the model learns, so the baseline is quick.
// On the public streams it dips by up to 0.045 between windows, and slides by up to 0.06, with
// nothing wrong; a fifth of the links sent astray takes off 0.09.
inline constexpr DriftOptions kStreamDrift = {
    .min_effect = 0.055, .baseline_windows = 6, .slow_effects = 1.5, .follows_rises = true};

// Consecutive windows, each weighted by its held-out edges.
struct WindowPool {
  uint64_t edges = 0;
  Estimate auc;

  void Add(const Estimate& window, uint64_t held_out);
};

struct DriftDetector {
  std::vector<Estimate> trail;  // The baseline's windows, oldest first.
  WindowPool pool;              // The thin windows since the last verdict.
  uint32_t alarm_windows = 0;
  // The highest baseline of a full trail, less what has faded since. 0 until there is one.
  double best = 0;

  bool alarm() const { return alarm_windows > 0; }
  // Takes in a window's AUC and fills in its drift fields. One without an AUC changes nothing.
  void Observe(IndexResult& window, uint64_t held_out, const DriftOptions& options);
};

}  // namespace linkcast
