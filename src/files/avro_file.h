// The records of a file of Avro. It is either an object container file (.avro), which holds its
// schema, or a topic's values as a console consumer prints them, whose schemas are in a registry.
#pragma once

#include <functional>
#include <string_view>

#include "base/status.h"
#include "decode/input_options.h"
#include "decode/record_tree.h"
#include "decode/warning_list.h"

namespace linkcast {

// Whether these first bytes of a file are too few for IsAvroFile().
bool MayBecomeAvroFile(std::string_view head);
bool IsAvroFile(std::string_view head);

// Waits for the file's next bytes. Empty at the end.
using MoreBytes = std::function<absl::StatusOr<std::string_view>()>;
// An error stops the reading and is passed on.
using RecordSink = std::function<absl::Status(const RecordNode& record)>;

// Damage ends the reading, since nothing then shows where the next record starts.
absl::Status ReadAvroFile(const MoreBytes& more, const InputOptions& options,
                          const RecordSink& sink, WarningList& warnings);

}  // namespace linkcast
