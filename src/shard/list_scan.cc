#include "shard/list_scan.h"

#include <span>
#include <string_view>
#include <utility>

namespace linkcast {
namespace {

constexpr size_t kBucketsScannedAtOnce = 32;
static_assert(layout::kBucketCount % kBucketsScannedAtOnce == 0);
constexpr std::string_view kFirstAndLastCursor = "0";

}  // namespace

absl::StatusOr<std::vector<WholeList>> ListScan::Next(StepRunner& runner) {
  while (scanning_.size() < kBucketsScannedAtOnce && next_bucket_ < layout::kBucketCount) {
    scanning_.push_back({Verb::kScan, next_bucket_++, layout::FieldName(field_, ""),
                         std::string(kFirstAndLastCursor)});
  }
  ASSIGN_OR_RETURN(const std::vector<StepResult> pages, runner.Run(scanning_));

  std::vector<WholeList> lists;
  std::vector<Step> reads;
  for (size_t i = 0; i < pages.size(); ++i) {
    const std::vector<std::string_view> parts = SplitAt(kEntryMark, pages[i].text);
    scanning_[i].first = parts.front();
    for (const std::string_view node : std::span(parts).subspan(1)) {
      lists.push_back({std::string(node)});
      reads.push_back({Verb::kList, scanning_[i].bucket, layout::FieldName(field_, node)});
    }
  }
  std::erase_if(scanning_, [](const Step& step) { return step.first == kFirstAndLastCursor; });
  ASSIGN_OR_RETURN(std::vector<StepResult> results, runner.Run(reads));
  for (size_t i = 0; i < lists.size(); ++i) lists[i].entries = std::move(results[i].text);
  return lists;
}

absl::StatusOr<std::vector<std::string>> SampleStoredNodes(StepRunner& runner, size_t wanted,
                                                           Random& random) {
  std::vector<Step> steps;
  steps.reserve(layout::kBucketCount);
  for (uint32_t bucket = 0; bucket < layout::kBucketCount; ++bucket) {
    steps.push_back({Verb::kScan, bucket, layout::FieldName(layout::Field::kContacts, ""),
                     std::string(kFirstAndLastCursor)});
  }
  random.Shuffle(std::span(steps));
  std::vector<std::string> nodes;
  std::string scratch;
  for (size_t done = 0; done < steps.size() && nodes.size() < wanted;
       done += kBucketsScannedAtOnce) {
    ASSIGN_OR_RETURN(const std::vector<StepResult> pages,
                     runner.Run(std::span(steps).subspan(done, kBucketsScannedAtOnce)));
    for (const StepResult& page : pages) {
      const std::vector<std::string_view> parts = SplitAt(kEntryMark, page.text);
      for (const std::string_view node : std::span(parts).subspan(1)) {
        if (nodes.size() < wanted) nodes.emplace_back(layout::PlainId(node, scratch));
      }
    }
  }
  return nodes;
}

}  // namespace linkcast
