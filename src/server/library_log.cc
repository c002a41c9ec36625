#include "server/library_log.h"

#include <google/protobuf/stubs/common.h>
#include <grpc/support/log.h>

#include <atomic>
#include <cstdlib>
#include <mutex>
#include <string>

// Protobuf logs through Abseil since release 22, and gRPC since 1.65.
#define LINKCAST_PROTOBUF_LOGS_TO_ABSEIL (GOOGLE_PROTOBUF_VERSION >= 4022000)

#if !LINKCAST_PROTOBUF_LOGS_TO_ABSEIL
#include <google/protobuf/stubs/logging.h>
#endif
#if LINKCAST_PROTOBUF_LOGS_TO_ABSEIL || LINKCAST_GRPC_LOGS_TO_ABSEIL
#include <absl/log/globals.h>
#include <absl/log/initialize.h>
#include <absl/log/log_entry.h>
#include <absl/log/log_sink.h>
#include <absl/log/log_sink_registry.h>
#endif

namespace linkcast {
namespace {

std::atomic<LibraryLogHandler> library_log_handler;

#if LINKCAST_PROTOBUF_LOGS_TO_ABSEIL || LINKCAST_GRPC_LOGS_TO_ABSEIL
class AbseilLogSink : public absl::LogSink {
 public:
  void Send(const absl::LogEntry& entry) override {
    const std::string_view text = entry.text_message();
    // gRPC gives the cause of a failed TLS handshake as mere information.
    if (entry.log_severity() < absl::LogSeverity::kWarning && !verbose_ &&
        !text.starts_with("Handshake failed")) {
      return;
    }
    const bool from_protobuf = entry.source_filename().find("google/protobuf/") != text.npos;
    library_log_handler.load()(from_protobuf ? "Protobuf" : "gRPC", text);
  }

 private:
  const bool verbose_ = std::getenv("GRPC_VERBOSITY") != nullptr;
};
#endif

void HookIntoLibraries() {
#if LINKCAST_PROTOBUF_LOGS_TO_ABSEIL || LINKCAST_GRPC_LOGS_TO_ABSEIL
  absl::InitializeLog();
  absl::SetStderrThreshold(absl::LogSeverityAtLeast::kFatal);
  // Never freed, since gRPC's threads outlive main().
  absl::AddLogSink(new AbseilLogSink);
#endif
#if !LINKCAST_GRPC_LOGS_TO_ABSEIL
  gpr_set_log_function(
      [](gpr_log_func_args* line) { library_log_handler.load()("gRPC", line->message); });
#endif
#if !LINKCAST_PROTOBUF_LOGS_TO_ABSEIL
  google::protobuf::SetLogHandler(
      [](google::protobuf::LogLevel, const char*, int, const std::string& text) {
        library_log_handler.load()("Protobuf", text);
      });
#endif
}

}  // namespace

void SetLibraryLogHandler(LibraryLogHandler handler) {
  library_log_handler = handler;
  static std::once_flag hooked;
  std::call_once(hooked, HookIntoLibraries);
}

}  // namespace linkcast
