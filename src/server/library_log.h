// Takes the errors that gRPC and Protobuf would write to standard error. How to get at them differs
// between their releases.
#pragma once

#include <string_view>

namespace linkcast {

// Called from any thread, also after main() has returned. `library` is "gRPC" or "Protobuf".
using LibraryLogHandler = void (*)(std::string_view library, std::string_view text);

// Replaces the handler. With GRPC_VERBOSITY set, it gets all the lines that this asks for.
void SetLibraryLogHandler(LibraryLogHandler handler);

}  // namespace linkcast
