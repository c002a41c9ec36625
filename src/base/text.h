// Keeps users' text as text when it goes into a log line, an error or a terminal.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace linkcast {

bool IsUtf8(std::string_view text);

// Writes control characters and bytes that are not UTF-8 as \xNN.
std::string Printable(std::string_view text);

// Printable(text) in double quotes, cut short with "..." after `max_bytes`.
std::string Quoted(std::string_view text, size_t max_bytes = 80);

// Printable(text) as one word of a command that a user may paste into a shell.
std::string ShellWord(std::string_view text);

}  // namespace linkcast
