// Files of every compression, encoding and layout.
#include <sys/mman.h>
#include <unistd.h>

#include <string>

#include "files/file_reader.h"
#include "fuzz/input_checks.h"
#include "support/avro_bytes.h"

namespace linkcast {
namespace {

void Fuzz(std::string_view input) {
  InputOptions options = TakeOptions(input);
  const auto registry = std::make_shared<ListedSchemas>();
  registry->texts = {R"({"type":"map","values":["null","long","string"]})"};
  options.registry = registry;
  static const int file = memfd_create("input", 0);
  Require(
      ftruncate(file, 0) == 0 && pwrite(file, input.data(), input.size(), 0) == std::ssize(input),
      "the input can be written");

  uint64_t rejected = 0;
  int batches = 0;
  const auto sink = [&](EventBatch& batch) {
    RequireSound(batch);
    rejected += batch.skipped().rejected;
    // A few compressed bytes can hold millions of rows.
    return ++batches < 3 ? absl::OkStatus() : absl::CancelledError("enough");
  };
  const absl::Status status = ReadEvents("/proc/self/fd/" + std::to_string(file), options, sink,
                                         {.note = RequirePrintable});
  RequirePrintable(Message(status));
  Require(rejected == 0 || !status.ok(), "a bad line fails the reading");
}

}  // namespace
}  // namespace linkcast

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  linkcast::Fuzz({reinterpret_cast<const char*>(data), size});
  return 0;
}
