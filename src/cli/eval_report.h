// How `linkcast eval` prints evaluations.
#pragma once

#include <atomic>
#include <span>
#include <string>
#include <vector>

#include "base/json_line.h"
#include "cli/output.h"
#include "eval/evaluation.h"
#include "eval/options.h"

namespace linkcast::cli {

class EvalReport {
 public:
  // `windowed` is for a series of windows, which the table form puts under one header.
  // `cpu_seconds` is empty, or has what each index of the evaluation being printed has cost.
  EvalReport(Protocol protocol, const EvalOptions& options, bool windowed,
             std::span<const std::atomic<double>> cpu_seconds = {});

  std::string Json(const Evaluation& evaluation) const;
  std::string Text(const Evaluation& evaluation);

 private:
  std::vector<Table::Column> Columns() const;
  void WriteResult(const IndexResult& result, JsonLine& json) const;
  void AddLine(const Evaluation& evaluation, const IndexResult& result, size_t place);

  const EvalOptions& options_;
  const std::vector<Figure> figures_;
  const bool windowed_;
  const std::span<const std::atomic<double>> cpu_seconds_;
  Table table_;
};

}  // namespace linkcast::cli
