// The INPUT flags, shared by every command that reads events.
#pragma once

#include <string>

#include "base/status.h"
#include "cli/flags.h"
#include "decode/input_options.h"
#include "files/file_reader.h"

namespace linkcast::cli {

struct InputFlags {
  // Adds the flags in a --help section of their own, so start a new group afterwards.
  void Declare(Flags& flags);
  // Adds those that only a daemon with a topic of blocks has use for.
  void DeclareBlocksFields(Flags& flags);
  // The name of one that was given, or empty: for refusing them where no events are read.
  static std::string FirstGiven(const Flags& flags);

  InputOptions options;

 private:
  void DeclareRegistry(Flags& flags);
};

// Prints a reader's notes on standard error, and its progress while the observer lives.
ReadObserver TerminalObserver(std::string label = "Reading");

}  // namespace linkcast::cli
