#pragma once

#include <absl/functional/function_ref.h>

#include <cstdint>
#include <filesystem>
#include <map>
#include <mutex>

namespace fleetlio::sqlite {

// Which ids are in use by any process that has the database open. A hold is a shared lock on one byte of an empty file,
// so the kernel lets go of it however its process ends. Ids count from 1. Safe from any thread.
class Holds {
 public:
  explicit Holds(const std::filesystem::path& path);
  Holds(const Holds&) = delete;
  Holds& operator=(const Holds&) = delete;
  ~Holds();

  void Acquire(int64_t id);
  void Release(int64_t id);
  bool IsHeld(int64_t id);

  // Runs `work` while no other process is within this call.
  void Exclusively(absl::FunctionRef<void()> work) const;

 private:
  int file_;
  std::mutex mutex_;
  std::map<int64_t, int> counts_;
};

}  // namespace fleetlio::sqlite
