#pragma once

#include <functional>
#include <mutex>
#include <string>
#include <string_view>
#include <vector>

#include "client/cli/support/console.h"
#include "client/cli/support/json.h"
#include "client/recording/error.h"
#include "fleetlio/v1/state.pb.h"

namespace fleetlio::cli {

// The diagnostics of this program, the readers and the server, one for each code. Safe from any thread.
class Diagnostics {
 public:
  using Listener = std::function<void(const v1::Diagnostic&)>;

  // `on_first` hears of each code once, as soon as it appears.
  explicit Diagnostics(Listener on_first = {});

  // Counts occurrences. The message of the first is kept.
  void Count(v1::Severity severity, std::string_view code, std::string_view message, uint64_t count = 1);
  // Takes over the totals of a source that keeps its own.
  void Update(const v1::Diagnostic& diagnostic);
  void Update(const recording::Warnings& warnings);

  // In order of appearance.
  std::vector<v1::Diagnostic> List() const;
  Json ToJson() const;

 private:
  void Merge(const v1::Diagnostic& diagnostic, bool is_total);

  Listener on_first_;
  mutable std::mutex mutex_;
  std::vector<v1::Diagnostic> list_;
};

// The message, then the code and any count in brackets.
std::string Describe(const v1::Diagnostic& diagnostic);
void ShowDiagnostic(Console& console, const v1::Diagnostic& diagnostic);
Json DiagnosticJson(const v1::Diagnostic& diagnostic);

}  // namespace fleetlio::cli
