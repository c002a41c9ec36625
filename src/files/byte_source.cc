#include "files/byte_source.h"

#include <fcntl.h>
#include <iconv.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>
#include <zstd.h>

#include <algorithm>
#include <cerrno>
#include <system_error>
#include <utility>

#include "base/text.h"

namespace linkcast {
namespace {

using namespace std::string_view_literals;

constexpr size_t kBufferBytes = size_t{128} << 10;

std::string LastError() { return std::generic_category().message(errno); }

// A stage that turns input into output piece by piece.
class Filter : public ByteSource {
 protected:
  explicit Filter(std::unique_ptr<ByteSource> source) : source_(std::move(source)) {}

  // Takes from the front of `in` and returns how much it wrote to `out`.
  virtual absl::StatusOr<size_t> Step(std::string_view& in, std::string& out) = 0;
  // Whether the input may end here, with `unused` left over.
  virtual absl::Status Finish(std::string_view unused) const = 0;

 private:
  absl::StatusOr<std::string_view> Produce() final {
    while (true) {
      const size_t waiting = unused_.size();
      ASSIGN_OR_RETURN(const size_t written, Step(unused_, output_));
      if (written > 0) return std::string_view(output_.data(), written);
      if (unused_.size() < waiting) continue;
      ASSIGN_OR_RETURN(const std::string_view more, source_->Read());
      if (more.empty()) {
        RETURN_IF_ERROR(Finish(unused_));
        return more;
      }
      unused_ = input_.erase(0, input_.size() - unused_.size()).append(more);
    }
  }

  const std::unique_ptr<ByteSource> source_;
  std::string input_;
  std::string_view unused_;  // The end of input_.
  std::string output_ = std::string(kBufferBytes, '\0');
};

class Gunzip final : public Filter {
 public:
  explicit Gunzip(std::unique_ptr<ByteSource> source) : Filter(std::move(source)) {
    inflateInit2(&stream_, 16 + MAX_WBITS);  // 16 asks for the gzip wrapper.
  }
  ~Gunzip() override { inflateEnd(&stream_); }

 private:
  absl::StatusOr<size_t> Step(std::string_view& in, std::string& out) override {
    if (between_members_) {
      in.remove_prefix(std::min(in.size(), in.find_first_not_of('\0')));  // Padding.
      if (in.empty()) return 0;
      inflateReset(&stream_);
    }
    stream_.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(in.data()));
    stream_.avail_in = in.size();
    stream_.next_out = reinterpret_cast<Bytef*>(out.data());
    stream_.avail_out = out.size();
    const int result = inflate(&stream_, Z_NO_FLUSH);
    if (result != Z_OK && result != Z_STREAM_END && result != Z_BUF_ERROR) {
      return InvalidArgument("the gzip data is damaged: {}",
                             stream_.msg != nullptr ? stream_.msg : zError(result));
    }
    between_members_ = result == Z_STREAM_END;
    in.remove_prefix(in.size() - stream_.avail_in);
    return out.size() - stream_.avail_out;
  }
  absl::Status Finish(std::string_view /*unused*/) const override {
    return between_members_ ? absl::OkStatus() : InvalidArgument("the gzip data is cut short");
  }

  z_stream stream_{};
  bool between_members_ = false;
};

class Unzstd final : public Filter {
 public:
  explicit Unzstd(std::unique_ptr<ByteSource> source) : Filter(std::move(source)) {}
  ~Unzstd() override { ZSTD_freeDStream(stream_); }

 private:
  absl::StatusOr<size_t> Step(std::string_view& in, std::string& out) override {
    if (in.empty() && between_frames_) return 0;
    ZSTD_inBuffer input{in.data(), in.size(), 0};
    ZSTD_outBuffer output{out.data(), out.size(), 0};
    const size_t result = ZSTD_decompressStream(stream_, &output, &input);
    if (ZSTD_isError(result) != 0) {
      return InvalidArgument("cannot decompress the zstd data: {}", ZSTD_getErrorName(result));
    }
    between_frames_ = result == 0;
    in.remove_prefix(input.pos);
    return output.pos;
  }
  absl::Status Finish(std::string_view /*unused*/) const override {
    return between_frames_ ? absl::OkStatus() : InvalidArgument("the zstd data is cut short");
  }

  ZSTD_DStream* const stream_ = ZSTD_createDStream();
  bool between_frames_ = false;
};

class Transcoder final : public Filter {
 public:
  Transcoder(std::unique_ptr<ByteSource> source, iconv_t converter, std::string encoding)
      : Filter(std::move(source)), converter_(converter), encoding_(std::move(encoding)) {}
  ~Transcoder() override { iconv_close(converter_); }

 private:
  absl::StatusOr<size_t> Step(std::string_view& in, std::string& out) override {
    if (in.empty()) return 0;
    char* from = const_cast<char*>(in.data());
    char* to = out.data();
    size_t from_left = in.size();
    size_t to_left = out.size();
    const bool stopped = iconv(converter_, &from, &from_left, &to, &to_left) == SIZE_MAX;
    if (stopped && errno == EILSEQ && from_left == in.size()) return Invalid();
    offset_ += in.size() - from_left;
    in.remove_prefix(in.size() - from_left);
    return out.size() - to_left;
  }
  absl::Status Finish(std::string_view unused) const override {
    return unused.empty() ? absl::OkStatus() : Invalid();
  }
  absl::Status Invalid() const {
    return InvalidArgument("byte {} is not {}; name the file's encoding with --encoding", offset_,
                           Printable(encoding_));
  }

  iconv_t converter_;
  const std::string encoding_;
  uint64_t offset_ = 0;
};

// No mark is longer than four bytes, and none has a line break.
bool HoldsAnyMark(std::string_view head) { return head.size() >= 4 || head.ends_with('\n'); }

// By its byte-order mark, or else by the zero bytes of two ASCII characters.
std::string_view WideEncoding(std::string_view head) {
  if (head.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (head.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (head.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (head.starts_with("\xFE\xFF")) return "UTF-16BE";
  if (head.size() < 4) return "";
  if (head[0] != 0 && head[1] == 0 && head[2] != 0 && head[3] == 0) return "UTF-16LE";
  if (head[0] == 0 && head[1] != 0 && head[2] == 0 && head[3] != 0) return "UTF-16BE";
  return "";
}

}  // namespace

absl::StatusOr<std::string_view> ByteSource::Read() {
  if (peeked_was_read_) peeked_.clear();
  peeked_was_read_ = true;
  if (!peeked_.empty() || ended_) return peeked_;
  ASSIGN_OR_RETURN(const std::string_view bytes, Produce());
  ended_ = bytes.empty();
  return bytes;
}

absl::StatusOr<std::string_view> ByteSource::Peek(
    const std::function<bool(std::string_view)>& enough) {
  if (std::exchange(peeked_was_read_, false)) peeked_.clear();
  while (!ended_ && !enough(peeked_)) {
    ASSIGN_OR_RETURN(const std::string_view bytes, Produce());
    ended_ = bytes.empty();
    peeked_ += bytes;
  }
  return peeked_;
}

absl::StatusOr<std::unique_ptr<FileSource>> FileSource::Open(const std::string& path) {
  const int descriptor = path == "-" ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                     : open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return absl::NotFoundError(LastError());
  std::unique_ptr<FileSource> file(new FileSource(descriptor));
  struct stat status{};
  if (fstat(descriptor, &status) != 0) return absl::UnavailableError(LastError());
  if (S_ISDIR(status.st_mode)) return InvalidArgument("this is a folder; name a file of events");
  file->is_pipe_ = !S_ISREG(status.st_mode);
  file->size_ = file->is_pipe_ ? 0 : status.st_size;
  // A pipe holds 64 KiB unless asked, which would make for small batches. Refusal is harmless.
  if (S_ISFIFO(status.st_mode)) fcntl(descriptor, F_SETPIPE_SZ, 1 << 20);
  file->buffer_.resize(kBufferBytes);
  return file;
}

FileSource::~FileSource() { close(descriptor_); }

bool FileSource::WaitUntil(std::chrono::steady_clock::time_point deadline) const {
  if (!is_pipe_) return true;
  const auto left =
      std::chrono::ceil<std::chrono::milliseconds>(deadline - std::chrono::steady_clock::now());
  pollfd request{.fd = descriptor_, .events = POLLIN};
  return poll(&request, 1, std::max<int>(0, left.count())) > 0;
}

absl::StatusOr<std::string_view> FileSource::Produce() {
  while (true) {
    const ssize_t count = read(descriptor_, buffer_.data(), buffer_.size());
    if (count >= 0) {
      position_ += count;
      return std::string_view(buffer_.data(), count);
    }
    if (errno == EAGAIN) {  // Whoever made the pipe left it non-blocking.
      WaitUntil(std::chrono::steady_clock::now() + std::chrono::seconds(1));
    } else if (errno != EINTR) {
      return absl::UnavailableError(LastError());
    }
  }
}

absl::Status Decompress(std::unique_ptr<ByteSource>& source, std::string& found) {
  ASSIGN_OR_RETURN(std::string_view head, source->Peek(HoldsAnyMark));
  // pzstd starts with a frame that readers skip.
  const bool zstd = head.starts_with("\x28\xB5\x2F\xFD") || head.starts_with("\x50\x2A\x4D\x18");
  if (zstd || head.starts_with("\x1F\x8B")) {
    found = zstd ? "zstd" : "gzip";
    if (zstd) {
      source = std::make_unique<Unzstd>(std::move(source));
    } else {
      source = std::make_unique<Gunzip>(std::move(source));
    }
    ASSIGN_OR_RETURN(head, source->Peek(HoldsAnyMark));
  }

  constexpr std::pair<std::string_view, std::string_view> kUnreadable[] = {
      {"PK\x03\x04", "a zip archive or an Excel workbook; unzip it, or save it as CSV"},
      {"\xD0\xCF\x11\xE0", "an Excel workbook; save it as CSV"},
      {"\xFD"
       "7zXZ",
       "xz data; pipe it through xz -dc and give - as the file"},
      {"BZh91AY&SY", "bzip2 data; pipe it through bzip2 -dc and give - as the file"},
      {"\x1F\x8B", "compressed twice; pipe it through gzip -dc and give - as the file"},
      {"PAR1\x15", "Parquet, which is not supported; export it as CSV"},
      {"\x93NUMPY", "a NumPy array; save it with savetxt(fmt=\"%d\")"},
      {"\x89HDF", "HDF5, which is not supported; export it as CSV"},
      {"ARROW1", "Arrow or Feather, which is not supported; export it as CSV"},
      {"MATLAB 5.0 MAT", "a MATLAB file; export an edge list"},
      {"\x80\x04\x95", "a Python pickle; export an edge list"},
      {"\x80\x05\x95", "a Python pickle; export an edge list"},
      {"SQLite format 3", "an SQLite database; export the table as CSV"},
  };
  for (const auto& [mark, what] : kUnreadable) {
    if (head.starts_with(mark)) return InvalidArgument("this is {}", what);
  }
  if (head.size() > 263 && head.substr(257, 5) == "ustar" && head[99] == '\0') {
    return InvalidArgument("this is a tar archive; unpack it and name the edge file");
  }
  return absl::OkStatus();
}

absl::Status ConvertToUtf8(std::unique_ptr<ByteSource>& source, std::string encoding,
                           std::string& found) {
  ASSIGN_OR_RETURN(const std::string_view head, source->Peek(HoldsAnyMark));
  if (encoding.empty()) found = encoding = WideEncoding(head);
  if (encoding.empty()) return absl::OkStatus();
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<intptr_t>(converter) == -1) {
    return InvalidArgument("unknown --encoding {}; 'iconv -l' lists the names", Quoted(encoding));
  }
  source = std::make_unique<Transcoder>(std::move(source), converter, std::move(encoding));
  return absl::OkStatus();
}

}  // namespace linkcast
