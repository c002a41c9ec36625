#include "score/index.h"

#include <absl/strings/str_join.h>

#include <array>

#include "base/text.h"
#include "score/index_table.h"

namespace linkcast {
namespace {

constexpr std::array kForms = {Form::kPlain, Form::kCf, Form::kScf};
constexpr std::array<std::string_view, kForms.size()> kFormPrefixes = {"", "cf-", "scf-"};

std::string_view PrefixOf(Form form) { return kFormPrefixes[static_cast<size_t>(form)]; }

void AppendForms(Base base, std::vector<Index>& indices) {
  for (const Form form : kForms) indices.push_back({base, form});
}

absl::Status UnknownIndex(std::string_view name) {
  std::vector<std::string> with_forms;
  std::vector<std::string> others;
  for (const IndexDefinition& entry : IndexTable()) {
    (entry.has_forms ? with_forms : others).emplace_back(entry.name);
  }
  const std::string last = std::move(with_forms.back());
  with_forms.pop_back();
  return InvalidArgument(
      "unknown index {}; use {} or {}, each alone or after cf- or scf-, or {} or {}", Quoted(name),
      absl::StrJoin(with_forms, ", "), last, absl::StrJoin(others, ", "), kAutoIndexName);
}

}  // namespace

bool IsWeighted(Base base) { return DefinitionOf(base).weight != nullptr; }

bool IsSpectral(Base base) { return DefinitionOf(base).spectral != nullptr; }
bool IsDense(Base base) { return IsSpectral(base) && DefinitionOf(base).spectral->dense; }

absl::StatusOr<Index> Index::Parse(std::string_view name) {
  for (const IndexDefinition& entry : IndexTable()) {
    if (entry.parse != nullptr && name.starts_with(entry.name)) return entry.parse(name);
    for (const Form form : std::span(kForms).first(entry.has_forms ? kForms.size() : 1)) {
      const std::string_view prefix = PrefixOf(form);
      if (name.starts_with(prefix) && name.substr(prefix.size()) == entry.name) {
        return Index{entry.base, form};
      }
    }
  }
  return UnknownIndex(name);
}

std::string Index::Name() const {
  const IndexDefinition& entry = DefinitionOf(base);
  if (entry.spell != nullptr) return entry.spell(*this);
  return std::string(PrefixOf(form)).append(entry.name);
}

std::vector<Index> PaperIndices() {
  std::vector<Index> indices;
  for (const Base base : {Base::kCn, Base::kRa, Base::kCra}) AppendForms(base, indices);
  return indices;
}

std::vector<Index> FixedIndices() {
  std::vector<Index> indices;
  for (const IndexDefinition& entry : IndexTable()) {
    if (entry.has_forms) AppendForms(entry.base, indices);
  }
  return indices;
}

}  // namespace linkcast
