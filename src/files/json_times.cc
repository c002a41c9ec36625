#include "files/json_times.h"

#include <vector>

#include "decode/json_parser.h"
#include "decode/record_fields.h"
#include "decode/times.h"
#include "files/json_lines.h"

namespace linkcast {

std::string InferJsonTimeFormat(std::span<const std::string_view> lines,
                                const InputOptions& options) {
  JsonParser json;
  WarningList unheeded;
  FieldFinder finder(options, /*in_envelope=*/false, unheeded);
  std::string name;
  std::vector<std::string> values;
  for (const std::string_view line : lines) {
    if (!json.Parse(SplitJsonLine(line).payload).ok()) continue;
    const RecordNode& body = WithoutSchema(json.root());
    const RecordNode& time = *finder.Find(body["after"].is_object() ? body["after"] : body).time;
    if (IsMissing(time.text)) continue;
    name = time.name;
    values.emplace_back(time.text);
  }
  return InferTimeFormat(values, name).value_or("");
}

}  // namespace linkcast
