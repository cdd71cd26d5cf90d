#pragma once

#include <cstdint>
#include <cstdio>
#include <filesystem>
#include <string_view>

namespace fleetlio::recording {

// A file that appears whole or not at all: it is written beside its destination, and renamed by `Commit`. Making one
// proves that the destination can be written. Throws Error.
class OutputFile {
 public:
  explicit OutputFile(std::filesystem::path path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void Append(std::string_view bytes);
  // Replaces bytes that were appended before.
  void Overwrite(uint64_t position, std::string_view bytes);
  uint64_t size() const { return size_; }

  void Commit();

 private:
  void Check(bool succeeded) const;

  std::filesystem::path path_;
  std::filesystem::path partial_path_;
  std::FILE* file_ = nullptr;
  uint64_t size_ = 0;
};

}  // namespace fleetlio::recording
