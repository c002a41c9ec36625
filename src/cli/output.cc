#include "cli/output.h"

#include <fmt/format.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <clocale>
#include <cmath>
#include <cstring>
#include <cwchar>

#include "base/text.h"
#include "cli/flags.h"

namespace linkcast::cli {
namespace {

using std::chrono::steady_clock;

constexpr size_t kBufferBytes = 1 << 16;
constexpr std::chrono::milliseconds kQuietStart(300);
constexpr std::chrono::milliseconds kRedrawInterval(100);
constexpr std::string_view kClosedPipe = "standard output was closed";

// Returns 0 or the errno.
int WriteAll(int file, std::string_view text) {
  while (!text.empty()) {
    if (const ssize_t count = write(file, text.data(), text.size()); count >= 0) {
      text.remove_prefix(count);
    } else if (errno == EAGAIN) {  // Some parents hand down a non-blocking pipe.
      pollfd writable{.fd = file, .events = POLLOUT};
      poll(&writable, 1, -1);
    } else if (errno != EINTR) {
      return errno;
    }
  }
  return 0;
}

// What the two streams share, since they often are one terminal.
struct Console {
  void WipeProgress() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex) {
    if (std::exchange(progress_shown, false)) WriteAll(STDERR_FILENO, "\r\x1b[K");
  }
  absl::Status Drain() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex) {
    if (terminal && !buffer.empty()) WipeProgress();
    if (error == 0) error = WriteAll(STDOUT_FILENO, buffer);
    buffer.clear();
    if (error == 0) return absl::OkStatus();
    if (error == EPIPE) return Error(absl::StatusCode::kCancelled, "{}", kClosedPipe);
    return Error(absl::StatusCode::kDataLoss, "cannot write to standard output: {}",
                 std::strerror(error));
  }

  const bool terminal = isatty(STDOUT_FILENO) != 0;
  Mutex mutex;
  std::string buffer ABSL_GUARDED_BY(mutex);
  int error ABSL_GUARDED_BY(mutex) = 0;  // Sticks, so that nothing is written after a gap.
  bool progress_shown ABSL_GUARDED_BY(mutex) = false;
};

Console& TheConsole() {
  static Console& console = *new Console;
  return console;
}

// Terminal cells of UTF-8 text: two for a wide character, none for a combining one.
size_t DisplayWidth(std::string_view text) {
  static const locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  const bool ascii = std::ranges::all_of(text, [](char c) { return (c & 0x80) == 0; });
  if (ascii || utf8 == nullptr) return text.size();
  const locale_t previous = uselocale(utf8);
  size_t width = 0;
  std::mbstate_t state{};
  for (const char byte : text) {
    wchar_t character = 0;
    if (std::mbrtowc(&character, &byte, 1, &state) == 1) width += std::abs(wcwidth(character));
  }
  uselocale(previous);
  return width;
}

}  // namespace

absl::Status Print(std::string_view text) {
  Console& console = TheConsole();
  const MutexLock lock(console.mutex);
  console.buffer += text;
  const bool hold = console.buffer.size() < kBufferBytes && !console.terminal && console.error == 0;
  return hold ? absl::OkStatus() : console.Drain();
}

absl::Status Flush() {
  Console& console = TheConsole();
  const MutexLock lock(console.mutex);
  return console.Drain();
}

bool IsClosedPipe(const absl::Status& status) {
  return absl::IsCancelled(status) && Message(status) == kClosedPipe;
}

void Note(std::string_view text) {
  Console& console = TheConsole();
  const MutexLock lock(console.mutex);
  console.WipeProgress();
  WriteAll(STDERR_FILENO, fmt::format("linkcast: {}\n", text));
}

Table::Table(std::vector<Column> columns) : columns_(std::move(columns)), widths_(columns_.size()) {
  std::vector<std::string> titles(columns_.size());
  std::ranges::transform(columns_, titles.begin(), &Column::title);
  if (!std::ranges::all_of(titles, &std::string::empty)) AddLine(std::move(titles));
}

void Table::AddLine(std::vector<std::string> cells) {
  cells.resize(columns_.size());
  for (size_t i = 0; i < cells.size(); ++i) {
    cells[i] = Printable(cells[i]);
    widths_[i] = std::max(widths_[i], DisplayWidth(cells[i]));
  }
  lines_.push_back(std::move(cells));
}

std::string Table::Render() {
  std::string text;
  for (const std::vector<std::string>& line : lines_) {
    size_t blanks = 0;  // Owed, and dropped at the end of the line.
    for (size_t i = 0; i < line.size(); ++i) {
      const size_t padding = widths_[i] - DisplayWidth(line[i]);
      if (columns_[i].align == kRight) blanks += padding;
      if (!line[i].empty()) text.append(std::exchange(blanks, 0), ' ').append(line[i]);
      blanks += 2 + (columns_[i].align == kLeft ? padding : 0);
    }
    text += '\n';
  }
  lines_.clear();
  return text;
}

ProgressLine::ProgressLine(std::string label, std::string unit, uint64_t total)
    : label_(std::move(label)),
      unit_(std::move(unit)),
      on_terminal_(isatty(STDERR_FILENO) != 0),
      start_(steady_clock::now()),
      next_draw_(start_ + kQuietStart),
      total_(total) {}

ProgressLine::~ProgressLine() {
  Console& console = TheConsole();
  const MutexLock lock(console.mutex);
  console.WipeProgress();
}

void ProgressLine::Add(uint64_t amount) {
  if (!on_terminal_) return;
  const MutexLock lock(mutex_);
  done_ += amount;
  Draw();
}

void ProgressLine::Set(uint64_t done, uint64_t total) {
  if (!on_terminal_) return;
  const MutexLock lock(mutex_);
  done_ = done;
  total_ = total;
  Draw();
}

void ProgressLine::Draw() {
  const steady_clock::time_point now = steady_clock::now();
  if (now < next_draw_) return;
  next_draw_ = now + kRedrawInterval;

  const bool bytes = unit_ == "bytes";
  const uint64_t scale = bytes ? 1'000'000 : 1;
  std::string line = fmt::format("\r{} {}", label_, done_ > 0 ? WithCommas(done_ / scale) : "...");
  const bool bounded = done_ > 0 && done_ <= total_;
  if (bounded) line += " of " + WithCommas(total_ / scale);
  if (done_ > 0) line += " " + (bytes ? "MB" : unit_);
  if (bounded) {
    const double share = static_cast<double>(done_) / static_cast<double>(total_);
    const auto left = std::chrono::ceil<std::chrono::seconds>((now - start_) * (1 / share - 1));
    line += fmt::format(" ({:.0f}%), {} left", std::floor(100 * share), FormatDuration(left));
  }
  Console& console = TheConsole();
  const MutexLock lock(console.mutex);
  console.progress_shown = true;
  WriteAll(STDERR_FILENO, line + "\x1b[K");
}

std::string WithCommas(uint64_t number) {
  std::string text = std::to_string(number);
  for (size_t end = text.size(); end > 3; end -= 3) text.insert(end - 3, ",");
  return text;
}

}  // namespace linkcast::cli
