// What a reader doubts about its input. A warning names the cause and the flag that settles it, and
// never changes which events are read.
#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace linkcast {

class WarningList {
 public:
  // Keeps the first warning about each `subject`. `text` must be safe to print.
  void Raise(std::string_view subject, std::string text) {
    if (entries_.size() == kMaxWarnings || Has(subject)) return;
    entries_.push_back({std::string(subject), std::move(text)});
  }
  // For a doubt that later input has settled.
  void Withdraw(std::string_view subject) {
    std::erase_if(entries_, [&](const Entry& entry) { return entry.subject == subject; });
  }
  bool Has(std::string_view subject) const {
    return std::ranges::find(entries_, subject, &Entry::subject) != entries_.end();
  }

  std::vector<std::string> Texts() const {
    std::vector<std::string> texts;
    texts.reserve(entries_.size());
    for (const Entry& entry : entries_) texts.push_back(entry.text);
    return texts;
  }

 private:
  static constexpr size_t kMaxWarnings = 16;

  struct Entry {
    std::string subject;
    std::string text;
  };
  std::vector<Entry> entries_;
};

}  // namespace linkcast
