#include "client/recording/output_file.h"

#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstring>

#include "client/recording/io/fail.h"
#include "client/recording/io/files.h"

namespace fleetlio::recording {

OutputFile::OutputFile(std::filesystem::path path) : path_(std::move(path)) {
  // Renaming would replace a device or a pipe rather than write to it.
  std::error_code ignored;
  if (std::filesystem::exists(path_, ignored) && !IsFile(path_)) {
    Fail("{} cannot be written: it is not a regular file", path_.native());
  }
  static std::atomic<unsigned> serial = 0;
  partial_path_ = path_.parent_path() / fmt::format(".fleetlio-{}-{}.partial", getpid(), serial++);
  unlink(partial_path_.c_str());  // Left by a killed process that had the same id.
  file_ = std::fopen(partial_path_.c_str(), "wbxe");
  Check(file_ != nullptr);
}

OutputFile::~OutputFile() {
  std::fclose(file_);
  unlink(partial_path_.c_str());
}

void OutputFile::Append(std::string_view bytes) {
  Check(bytes.empty() || std::fwrite(bytes.data(), bytes.size(), 1, file_) == 1);
  size_ += bytes.size();
}

void OutputFile::Overwrite(uint64_t position, std::string_view bytes) {
  Check(std::fflush(file_) == 0 && pwrite(fileno(file_), bytes.data(), bytes.size(), position) == std::ssize(bytes));
}

void OutputFile::Commit() {
  Check(std::fflush(file_) == 0 && fsync(fileno(file_)) == 0 && std::rename(partial_path_.c_str(), path_.c_str()) == 0);
}

void OutputFile::Check(bool succeeded) const {
  if (!succeeded) Fail("{} cannot be written: {}", path_.native(), std::strerror(errno));
}

}  // namespace fleetlio::recording
