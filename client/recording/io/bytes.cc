#include "client/recording/io/bytes.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>

#include "client/recording/io/fail.h"

namespace fleetlio::recording {
namespace {

class MemorySource final : public ByteSource {
 public:
  explicit MemorySource(std::string bytes) : bytes_(std::move(bytes)) {}

  void Read(uint64_t position, std::span<char> out) override { bytes_.copy(out.data(), out.size(), position); }
  uint64_t bytes_in_memory() const override { return bytes_.size(); }

 private:
  std::string bytes_;
};

// Not a mapping: that would count as the process's memory, and turn a read error into a signal.
class FileSource final : public ByteSource {
 public:
  // O_NONBLOCK keeps a named pipe from hanging the call.
  explicit FileSource(const std::filesystem::path& path)
      : descriptor_(open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK)) {
    if (descriptor_ < 0) Fail("cannot be opened: {}", std::strerror(errno));
  }
  FileSource(const FileSource&) = delete;
  FileSource& operator=(const FileSource&) = delete;
  ~FileSource() override { close(descriptor_); }

  uint64_t Size() const {
    struct stat status{};
    if (fstat(descriptor_, &status) != 0) Fail("cannot be opened: {}", std::strerror(errno));
    if (S_ISDIR(status.st_mode)) Fail("is a folder, not a file");
    if (!S_ISREG(status.st_mode)) Fail("is a pipe or a device; save its content to a file first");
    return status.st_size;
  }

  void Read(uint64_t position, std::span<char> out) override {
    if (out.size() >= buffer_.size()) {
      ReadAtLeast(out.size(), position, out);
      return;
    }
    if (position < buffer_position_ || position + out.size() > buffer_position_ + buffered_) {
      buffered_ = 0;
      buffer_position_ = position;
      buffered_ = ReadAtLeast(out.size(), position, buffer_);
    }
    std::memcpy(out.data(), buffer_.data() + (position - buffer_position_), out.size());
  }

 private:
  size_t ReadAtLeast(size_t needed, uint64_t position, std::span<char> out) const {
    size_t done = 0;
    while (done < needed) {
      const ssize_t got = pread(descriptor_, out.data() + done, out.size() - done, position + done);
      if (got == 0) Fail("the file shrank while it was read");
      if (got < 0 && errno != EINTR) Fail("reading failed: {}", std::strerror(errno));
      done += std::max<ssize_t>(got, 0);
    }
    return done;
  }

  int descriptor_;
  std::array<char, 8192> buffer_{};
  uint64_t buffer_position_ = 0;
  size_t buffered_ = 0;
};

}  // namespace

ByteReader ByteReader::OpenFile(const std::filesystem::path& path) {
  const auto file = std::make_shared<FileSource>(path);
  return {file, file->Size()};
}

ByteReader ByteReader::FromString(std::string bytes) {
  const uint64_t size = bytes.size();
  return {std::make_shared<MemorySource>(std::move(bytes)), size};
}

ByteReader ByteReader::After(uint64_t offset) const {
  ByteReader rest = *this;
  rest.Skip(offset);
  return rest;
}

std::string ByteReader::Peek(uint64_t size) const { return After(0).ReadBytes(std::min(size, remaining())); }

void ByteReader::Skip(uint64_t size) {
  if (size > remaining()) Fail("the data ends early: {} bytes are needed where {} are left", size, remaining());
  position_ += size;
}

ByteReader ByteReader::Take(uint64_t size) {
  ByteReader part = *this;
  Skip(size);
  part.end_ = position_;
  return part;
}

void ByteReader::ReadInto(std::span<char> out) {
  Skip(out.size());
  if (!out.empty()) source_->Read(position_ - out.size(), out);
}

std::string ByteReader::ReadBytes(uint64_t size) {
  ByteReader part = Take(size);  // Before allocating, as the size may be damaged.
  std::string bytes(size, '\0');
  part.ReadInto(bytes);
  return bytes;
}

std::string WithLength(std::string_view bytes) { return Pack(static_cast<uint32_t>(bytes.size())).append(bytes); }

}  // namespace fleetlio::recording
