#include "client/recording/io/decompress.h"

#include <bzlib.h>
#include <fcntl.h>
#include <lz4frame.h>
#include <unistd.h>
#include <zstd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <random>

#include "client/recording/io/fail.h"
#include "client/recording/limits.h"
#include "client/recording/text/strings.h"

namespace fleetlio::recording {
namespace {

constexpr uint64_t kPieceBytes = 8 << 20;

class Decompressor {
 public:
  explicit Decompressor(ByteReader input) : input_(std::move(input)) {}
  Decompressor(const Decompressor&) = delete;
  Decompressor& operator=(const Decompressor&) = delete;
  virtual ~Decompressor() = default;

  // Fills `out`, unless the input ends first.
  size_t Read(std::span<char> out) {
    size_t filled = 0;
    while (filled < out.size()) {
      if (pending_.empty()) {
        piece_ = input_.ReadBytes(std::min(kPieceBytes, input_.remaining()));
        pending_ = piece_;
      }
      const Advance advance = Step(pending_, out.subspan(filled));
      if (advance.consumed == 0 && advance.produced == 0) break;
      pending_.remove_prefix(advance.consumed);
      filled += advance.produced;
    }
    return filled;
  }

 protected:
  struct Advance {
    size_t consumed = 0;
    size_t produced = 0;
  };

 private:
  virtual Advance Step(std::string_view in, std::span<char> out) = 0;

  ByteReader input_;
  std::string piece_;
  std::string_view pending_;
};

class Lz4Decompressor final : public Decompressor {
 public:
  explicit Lz4Decompressor(ByteReader input) : Decompressor(std::move(input)) {
    if (LZ4F_isError(LZ4F_createDecompressionContext(&context_, LZ4F_VERSION))) throw std::bad_alloc();
  }
  ~Lz4Decompressor() override { LZ4F_freeDecompressionContext(context_); }

 private:
  Advance Step(std::string_view in, std::span<char> out) override {
    Advance advance{in.size(), out.size()};
    const size_t code = LZ4F_decompress(context_, out.data(), &advance.produced, in.data(), &advance.consumed, nullptr);
    if (LZ4F_isError(code)) Fail("the lz4 data is damaged ({})", LZ4F_getErrorName(code));
    return advance;
  }

  LZ4F_dctx* context_ = nullptr;
};

class Bzip2Decompressor final : public Decompressor {
 public:
  explicit Bzip2Decompressor(ByteReader input) : Decompressor(std::move(input)) {
    if (BZ2_bzDecompressInit(&stream_, 0, 0) != BZ_OK) throw std::bad_alloc();
  }
  ~Bzip2Decompressor() override { BZ2_bzDecompressEnd(&stream_); }

 private:
  Advance Step(std::string_view in, std::span<char> out) override {
    if (code_ == BZ_STREAM_END) return {};
    stream_.next_in = const_cast<char*>(in.data());
    stream_.avail_in = in.size();
    stream_.next_out = out.data();
    stream_.avail_out = out.size();
    code_ = BZ2_bzDecompress(&stream_);
    if (code_ < 0) Fail("the bz2 data is damaged (error {})", code_);
    return {in.size() - stream_.avail_in, out.size() - stream_.avail_out};
  }

  bz_stream stream_{};
  int code_ = BZ_OK;
};

class ZstdDecompressor final : public Decompressor {
 public:
  explicit ZstdDecompressor(ByteReader input) : Decompressor(std::move(input)), context_(ZSTD_createDCtx()) {
    if (context_ == nullptr) throw std::bad_alloc();
  }
  ~ZstdDecompressor() override { ZSTD_freeDCtx(context_); }

 private:
  Advance Step(std::string_view in, std::span<char> out) override {
    ZSTD_inBuffer source{in.data(), in.size(), 0};
    ZSTD_outBuffer destination{out.data(), out.size(), 0};
    const size_t code = ZSTD_decompressStream(context_, &destination, &source);
    if (ZSTD_isError(code)) Fail("the zstd data is damaged ({})", ZSTD_getErrorName(code));
    return {source.pos, destination.pos};
  }

  ZSTD_DCtx* context_;
};

// The buffer grows with the output, so a damaged size costs no memory.
ByteReader ReadAll(Decompressor&& decompressor, uint64_t likely_size, uint64_t max_size) {
  std::string bytes;
  size_t filled = 0;
  while (filled == bytes.size()) {
    if (filled > max_size) Fail("the data decompresses to more than {} bytes", max_size);
    bytes.resize(std::min(std::max(likely_size, 2 * filled), max_size + 1));
    filled += decompressor.Read(std::span(bytes).subspan(filled));
  }
  bytes.resize(filled);
  return ByteReader::FromString(std::move(bytes));
}

}  // namespace

Compression CompressionNamed(std::string_view name) {
  if (name.empty() || name == "none") return Compression::kNone;
  if (name == "lz4") return Compression::kLz4;
  if (name == "bz2") return Compression::kBzip2;
  if (name == "zstd") return Compression::kZstd;
  Fail("the compression {} is not one of lz4, bz2 and zstd", Quoted(name));
}

ByteReader Decompress(Compression compression, ByteReader input, uint64_t max_size) {
  const uint64_t likely_size = 4 * input.remaining() + 1024;
  switch (compression) {
    case Compression::kLz4:
      return ReadAll(Lz4Decompressor(input), likely_size, max_size);
    case Compression::kBzip2:
      return ReadAll(Bzip2Decompressor(input), likely_size, max_size);
    case Compression::kZstd:
      return ReadAll(ZstdDecompressor(input), likely_size, max_size);
    case Compression::kNone:
      break;
  }
  return input;
}

DecompressedFile::DecompressedFile(ByteReader input) {
  const char* const chosen = std::getenv("TMPDIR");
  const char* const folder = chosen != nullptr && *chosen != '\0' ? chosen : "/tmp";
  const auto check = [&](bool succeeded) {
    if (!succeeded)
      Fail("cannot be decompressed into {}: {}; set TMPDIR to another folder", folder, std::strerror(errno));
  };
  std::random_device random;
  path_ = fmt::format("{}/fleetlio-{:08x}{:08x}", folder, random(), random());
  // Where the file system allows, it gets its name only when it is whole, so that Ctrl-C leaves no gigabytes behind.
  const int nameless = open(folder, O_TMPFILE | O_WRONLY | O_CLOEXEC, 0600);
  const int descriptor = nameless >= 0 ? nameless : open(path_.c_str(), O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0600);
  check(descriptor >= 0);
  try {
    const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(fdopen(descriptor, "wb"), std::fclose);
    check(file != nullptr);
    const uint64_t max_size = input.remaining() * kMaxFileExpansion;
    ZstdDecompressor decompressor(std::move(input));
    std::string piece(ZSTD_DStreamOutSize(), '\0');
    for (uint64_t total = 0; const size_t size = decompressor.Read(piece);) {
      total += size;
      if (total > max_size) Fail("decompresses to more than the limit of {} times its size", kMaxFileExpansion);
      check(std::fwrite(piece.data(), 1, size, file.get()) == size);
    }
    check(std::fflush(file.get()) == 0);
    const std::string handle = fmt::format("/proc/self/fd/{}", descriptor);
    check(nameless < 0 || linkat(AT_FDCWD, handle.c_str(), AT_FDCWD, path_.c_str(), AT_SYMLINK_FOLLOW) == 0);
  } catch (...) {
    unlink(path_.c_str());
    throw;
  }
}

DecompressedFile::~DecompressedFile() { unlink(path_.c_str()); }

}  // namespace fleetlio::recording
