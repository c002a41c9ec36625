#include "files/avro_codecs.h"

#include <snappy-c.h>
#include <zlib.h>
#include <zstd.h>

#include <algorithm>
#include <cstdint>
#include <memory>

#include "base/text.h"

namespace linkcast {
namespace {

constexpr size_t kFirstBlockRoom = size_t{64} << 10;

absl::Status DamagedBlock() { return InvalidArgument("a compressed block is damaged"); }

absl::Status BlockTooLarge() {
  return InvalidArgument("a block holds over {} bytes; write the file with smaller blocks",
                         kMaxAvroBlockBytes);
}

absl::Status MakeRoom(std::string& out) {
  if (out.size() >= kMaxAvroBlockBytes) return BlockTooLarge();
  out.resize(std::max(kFirstBlockRoom, 2 * out.size()));
  return absl::OkStatus();
}

absl::Status CopyBlock(std::string_view block, std::string& out) {
  out = block;
  return absl::OkStatus();
}

absl::Status InflateBlock(std::string_view block, std::string& out) {
  z_stream stream{};
  inflateInit2(&stream, -MAX_WBITS);  // Negative for a stream with no wrapper.
  const std::unique_ptr<z_stream, decltype(&inflateEnd)> end(&stream, inflateEnd);
  stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(block.data()));
  stream.avail_in = block.size();
  out.clear();
  int result = Z_OK;
  while (result == Z_OK) {
    if (stream.total_out == out.size()) RETURN_IF_ERROR(MakeRoom(out));
    stream.next_out = reinterpret_cast<Bytef*>(out.data() + stream.total_out);
    stream.avail_out = out.size() - stream.total_out;
    result = inflate(&stream, Z_NO_FLUSH);
  }
  out.resize(stream.total_out);
  return result == Z_STREAM_END ? absl::OkStatus() : DamagedBlock();
}

absl::Status UnzstdBlock(std::string_view block, std::string& out) {
  const std::unique_ptr<ZSTD_DStream, decltype(&ZSTD_freeDStream)> stream(ZSTD_createDStream(),
                                                                          ZSTD_freeDStream);
  ZSTD_inBuffer input{block.data(), block.size(), 0};
  out.clear();
  size_t written = 0;
  for (size_t wanted = 1; wanted != 0 || input.pos < input.size;) {
    if (written == out.size()) RETURN_IF_ERROR(MakeRoom(out));
    ZSTD_outBuffer output{out.data(), out.size(), written};
    wanted = ZSTD_decompressStream(stream.get(), &output, &input);
    const bool starved = wanted != 0 && input.pos == input.size && output.pos < output.size;
    if (ZSTD_isError(wanted) != 0 || starved) return DamagedBlock();
    written = output.pos;
  }
  out.resize(written);
  return absl::OkStatus();
}

// The block ends with the CRC-32 of what it holds, big-endian.
absl::Status UnsnappyBlock(std::string_view block, std::string& out) {
  if (block.size() < sizeof(uint32_t)) return DamagedBlock();
  const std::string_view data = block.substr(0, block.size() - sizeof(uint32_t));
  uint32_t checksum = 0;
  for (const char byte : block.substr(data.size())) {
    checksum = checksum << 8 | static_cast<uint8_t>(byte);
  }
  size_t size = 0;
  if (snappy_validate_compressed_buffer(data.data(), data.size()) != SNAPPY_OK ||
      snappy_uncompressed_length(data.data(), data.size(), &size) != SNAPPY_OK) {
    return DamagedBlock();
  }
  if (size > kMaxAvroBlockBytes) return BlockTooLarge();
  out.resize(size);
  const bool whole = snappy_uncompress(data.data(), data.size(), out.data(), &size) == SNAPPY_OK &&
                     crc32(0, reinterpret_cast<const Bytef*>(out.data()), size) == checksum;
  return whole ? absl::OkStatus() : DamagedBlock();
}

}  // namespace

absl::StatusOr<AvroCodec> FindAvroCodec(std::string_view name) {
  if (name.empty() || name == "null") return &CopyBlock;
  if (name == "deflate") return &InflateBlock;
  if (name == "snappy") return &UnsnappyBlock;
  if (name == "zstandard") return &UnzstdBlock;
  return InvalidArgument(
      "the Avro codec {} is not supported; write the file with deflate, snappy or zstandard",
      Quoted(name));
}

}  // namespace linkcast
