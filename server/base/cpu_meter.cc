#include "server/base/cpu_meter.h"

#include <ctime>
#include <numeric>

namespace fleetlio {
namespace {

thread_local CpuScope::Account open_account;
thread_local int64_t opened_at_ns = 0;

}  // namespace

int64_t ThreadCpuNs() {
  timespec now{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return (now.tv_sec * 1'000'000'000) + now.tv_nsec;
}

void CpuMeter::Serialize(Archive& archive) {
  for (std::atomic<int64_t>& total : ns_) {
    int64_t ns = total;
    archive(ns);
    if (archive.reading()) total = ns;
  }
}

int64_t CpuMeter::total_ns() const { return std::accumulate(ns_.begin(), ns_.end(), int64_t{0}); }

CpuScope::CpuScope(Account account) : enclosing_(open_account) { SwitchTo(account); }

CpuScope::~CpuScope() { SwitchTo(enclosing_); }

CpuScope::Account CpuScope::Current() { return open_account; }

void CpuScope::SwitchTo(Account account) {
  if (account == open_account || (account.meter == nullptr && open_account.meter == nullptr)) return;
  const int64_t now_ns = ThreadCpuNs();
  if (open_account.meter != nullptr) {
    open_account.meter->ns_[static_cast<size_t>(open_account.stage)] += now_ns - opened_at_ns;
  }
  open_account = account;
  opened_at_ns = now_ns;
}

}  // namespace fleetlio
