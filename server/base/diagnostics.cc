#include "server/base/diagnostics.h"

#include <algorithm>
#include <utility>

namespace fleetlio {
namespace {

int Digits(uint64_t count) { return count == 0 ? 0 : 1 + Digits(count / 10); }

}  // namespace

void DiagnosticLog::Report(std::string_view code, Severity severity, std::string message, uint64_t count) {
  if (count == 0) return;
  auto entry = std::ranges::find(entries_, code, &Diagnostic::code);
  if (entry == entries_.end()) entry = entries_.insert(entry, {std::string(code)});
  const bool is_news = Digits(entry->count + count) > Digits(entry->count);
  entry->severity = std::max(entry->severity, severity);
  entry->count += count;
  entry->message = std::move(message);
  if (is_news) news_.push_back(*entry);
}

std::vector<Diagnostic> DiagnosticLog::TakeNews() { return std::exchange(news_, {}); }

}  // namespace fleetlio
