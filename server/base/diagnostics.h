#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "server/base/archive.h"

namespace fleetlio {

enum class Severity { kInfo, kWarning, kError };

struct Diagnostic {
  std::string code;
  Severity severity = Severity::kInfo;
  uint64_t count = 0;
  std::string message;

  void Serialize(Archive& archive) { archive(code, severity, count, message); }
};

// What one track assumed, repaired or dropped: an entry for each code.
class DiagnosticLog {
 public:
  // Adds to the code's count, and replaces its message.
  void Report(std::string_view code, Severity severity, std::string message, uint64_t count = 1);

  // The entries that are new, or whose count has gained a digit, since the last call: a flood stays a few messages.
  std::vector<Diagnostic> TakeNews();

  const std::vector<Diagnostic>& all() const { return entries_; }

  void Serialize(Archive& archive) { archive(entries_, news_); }

 private:
  std::vector<Diagnostic> entries_;
  std::vector<Diagnostic> news_;
};

}  // namespace fleetlio
