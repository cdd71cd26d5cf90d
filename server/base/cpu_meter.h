#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <string_view>

#include "server/base/archive.h"

namespace fleetlio {

int64_t ThreadCpuNs();

enum class Stage { kOther, kDecode, kPropagate, kSample, kDeskew, kMatch, kSolve, kMap };
inline constexpr std::array<std::string_view, 8> kStageNames = {"other",  "decode", "propagate", "sample",
                                                                "deskew", "match",  "solve",     "map"};

// Adds up one track's CPU time, on every thread that works for it. It only observes: no result depends on it.
class CpuMeter {
 public:
  int64_t ns(Stage stage) const { return ns_[static_cast<size_t>(stage)]; }
  int64_t total_ns() const;

  void Serialize(Archive& archive);

 private:
  friend class CpuScope;

  std::array<std::atomic<int64_t>, kStageNames.size()> ns_{};
};

// While it lives, this thread's CPU time is charged to one stage of one meter. Scopes nest; the innermost counts.
class CpuScope {
 public:
  struct Account {
    CpuMeter* meter = nullptr;
    Stage stage = Stage::kOther;

    bool operator==(const Account&) const = default;
  };

  explicit CpuScope(Account account);
  explicit CpuScope(CpuMeter& meter) : CpuScope(Account{&meter}) {}
  // Keeps the enclosing scope's meter, and does nothing without one.
  explicit CpuScope(Stage stage) : CpuScope(Account{Current().meter, stage}) {}
  CpuScope(const CpuScope&) = delete;
  CpuScope& operator=(const CpuScope&) = delete;
  ~CpuScope();

  static Account Current();

 private:
  static void SwitchTo(Account account);

  Account enclosing_;
};

}  // namespace fleetlio
