// Where a command finds its graph: a file of events, a state folder or a running daemon.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "base/status.h"
#include "cli/client.h"
#include "cli/flags.h"
#include "cli/input_flags.h"
#include "files/file_reader.h"
#include "graph/graph_version.h"
#include "query/names.h"
#include "store/state_part.h"

namespace linkcast::cli {

bool IsStateFolder(const std::string& path);

// Reads a file, "-" or a state folder, with notes and progress on standard error. A state folder
// may be in use by a daemon, and is not changed.
absl::StatusOr<LoadedGraph> OpenGraph(const std::string& path, const InputFlags& input,
                                      const Attachments& attachments = {});

// --server, or --graph with the INPUT flags.
struct WhereFlags {
  // Adds the flags in --help sections of their own, so declare them last.
  void Declare(Flags& flags);
  // Wrong usage unless exactly one of the two is given, with only the flags that apply to it.
  absl::Status Check(const Flags& flags) const;
  bool remote() const { return !connection.server.empty(); }

  ConnectionFlags connection;
  std::string graph;
  InputFlags input;
};

// One version of the daemon's graph, copied into this process.
struct GraphCopy {
  GraphPtr graph;
  uint64_t version = 0;  // The daemon's. The copy counts its own from zero.
};
// The copy is undirected, unless follows are asked for and the daemon has them: it is then
// `either`.
absl::StatusOr<GraphCopy> CopyGraph(Client& client, EdgesRequest request = {});

}  // namespace linkcast::cli
