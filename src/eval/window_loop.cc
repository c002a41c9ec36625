#include "eval/window_loop.h"

#include "eval/evaluate.h"
#include "eval/hold_out.h"

namespace linkcast {

absl::StatusOr<Evaluation> WindowLoop::CloseWindow(const Window& window, const EvalOptions& options,
                                                   const DriftOptions& drift,
                                                   const std::optional<Retuning>& retuning) {
  ASSIGN_OR_RETURN(Evaluation evaluation,
                   EvaluateTemporal(HoldOut::After(window.start, window.new_edges), *window.end,
                                    options, automatic));
  // Tuning can be cancelled, so it comes before the alarms are changed. Neither reads the other.
  if (retuning) RETURN_IF_ERROR(Retune(window.end, *retuning));
  for (IndexResult& result : evaluation.results) {
    detectors[result.index].Observe(result, evaluation.held_out, drift);
  }
  return evaluation;
}

absl::Status WindowLoop::Retune(const GraphPtr& graph, Retuning retuning) {
  retuning.options.current = automatic;
  ASSIGN_OR_RETURN(const Tuning tuning, TuneOnRecent(graph, retuning.recent, retuning.options));
  automatic = tuning.index;
  return absl::OkStatus();
}

}  // namespace linkcast
