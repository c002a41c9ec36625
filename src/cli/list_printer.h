// Prints lists of links as a table, JSON Lines or CSV. docs/cli.md describes each.
#pragma once

#include <cstdint>
#include <string>

#include "base/status.h"
#include "cli/output.h"
#include "query/recommendations.h"
#include "query/requests.h"

namespace linkcast::cli {

enum class ListStyle { kTable, kJson, kCsv };

class ListPrinter {
 public:
  ListPrinter(ListStyle style, bool reasons);

  // One node's list.
  void AddList(const NamedList& list);
  // One link of the whole graph's list, given as a list of one. Ranks count from 1.
  void AddGlobalLink(const NamedList& list, uint64_t rank);
  // Prints what was added since the last call.
  absl::Status Emit();

  // How many lists came from a sample.
  uint64_t inexact() const { return inexact_; }
  // How many were for unknown nodes.
  uint64_t unknown() const { return unknown_; }

 private:
  void AddLink(const NamedList& list, const NamedLink& link, uint64_t rank);

  const ListStyle style_;
  const bool reasons_;
  Table table_;
  std::string text_;
  uint64_t inexact_ = 0;
  uint64_t unknown_ = 0;
};

class RecommendationPrinter {
 public:
  explicit RecommendationPrinter(ListStyle style);

  void AddList(const RecommendedList& list);
  // Prints what was added since the last call.
  absl::Status Emit();

  // How many lists were for unknown nodes.
  uint64_t unknown() const { return unknown_; }

 private:
  const ListStyle style_;
  Table table_;
  std::string text_;
  uint64_t unknown_ = 0;
};

// For people: four decimals, or three digits of a smaller score.
std::string FormatScore(double score);

}  // namespace linkcast::cli
