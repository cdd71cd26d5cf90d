#include "server/store/sqlite/holds.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "server/store/status_error.h"

namespace fleetlio::sqlite {
namespace {

void CheckLockFile(bool succeeded) {
  if (succeeded) return;
  throw StatusError(absl::StatusCode::kUnavailable,
                    fmt::format("The store's lock file failed: {}.", std::generic_category().message(errno)));
}

struct flock OneByte(int64_t offset, short type) {
  return {.l_type = type, .l_whence = SEEK_SET, .l_start = offset, .l_len = 1};
}

bool SetLock(int file, int64_t offset, short type) {
  const struct flock lock = OneByte(offset, type);
  return TEMP_FAILURE_RETRY(fcntl(file, F_OFD_SETLKW, &lock)) == 0;
}

}  // namespace

Holds::Holds(const std::filesystem::path& path) : file_(open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666)) {
  CheckLockFile(file_ >= 0);
}

Holds::~Holds() { close(file_); }

void Holds::Acquire(int64_t id) {
  const std::scoped_lock lock(mutex_);
  CheckLockFile(SetLock(file_, id, F_RDLCK));
  ++counts_[id];
}

void Holds::Release(int64_t id) {
  const std::scoped_lock lock(mutex_);
  if (--counts_[id] > 0) return;
  counts_.erase(id);
  SetLock(file_, id, F_UNLCK);
}

bool Holds::IsHeld(int64_t id) {
  const std::scoped_lock lock(mutex_);
  if (counts_.contains(id)) return true;
  struct flock obstacle = OneByte(id, F_WRLCK);
  CheckLockFile(fcntl(file_, F_OFD_GETLK, &obstacle) == 0);
  return obstacle.l_type != F_UNLCK;
}

void Holds::Exclusively(absl::FunctionRef<void()> work) const {
  CheckLockFile(SetLock(file_, 0, F_WRLCK));
  const absl::Status status = StatusOf(work);
  SetLock(file_, 0, F_UNLCK);
  ThrowIfFailed(status);
}

}  // namespace fleetlio::sqlite
