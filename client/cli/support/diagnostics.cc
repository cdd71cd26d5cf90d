#include "client/cli/support/diagnostics.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "client/cli/support/text.h"

namespace fleetlio::cli {
namespace {

v1::Diagnostic MakeDiagnostic(v1::Severity severity, std::string_view code, std::string_view message, uint64_t count) {
  v1::Diagnostic diagnostic;
  diagnostic.set_code(std::string(code));
  diagnostic.set_severity(severity);
  diagnostic.set_count(count);
  diagnostic.set_message(std::string(message));
  return diagnostic;
}

}  // namespace

Diagnostics::Diagnostics(Listener on_first) : on_first_(std::move(on_first)) {}

void Diagnostics::Count(v1::Severity severity, std::string_view code, std::string_view message, uint64_t count) {
  if (count > 0) Merge(MakeDiagnostic(severity, code, message, count), false);
}

void Diagnostics::Update(const v1::Diagnostic& diagnostic) { Merge(diagnostic, true); }

void Diagnostics::Update(const recording::Warnings& warnings) {
  for (const auto& [code, count, message] : warnings)
    Update(MakeDiagnostic(v1::SEVERITY_WARNING, code, message, count));
}

void Diagnostics::Merge(const v1::Diagnostic& diagnostic, bool is_total) {
  const std::scoped_lock lock(mutex_);
  const auto known = std::ranges::find(list_, diagnostic.code(), &v1::Diagnostic::code);
  if (known == list_.end()) {
    list_.push_back(diagnostic);
    if (on_first_) on_first_(diagnostic);
  } else if (is_total) {
    *known = diagnostic;
  } else {
    known->set_count(known->count() + diagnostic.count());
  }
}

std::vector<v1::Diagnostic> Diagnostics::List() const {
  const std::scoped_lock lock(mutex_);
  return list_;
}

Json Diagnostics::ToJson() const { return Json::Array(List(), DiagnosticJson); }

void ShowDiagnostic(Console& console, const v1::Diagnostic& diagnostic) {
  const Console::Tone tone = diagnostic.severity() == v1::SEVERITY_ERROR     ? Console::Tone::kError
                             : diagnostic.severity() == v1::SEVERITY_WARNING ? Console::Tone::kWarning
                                                                             : Console::Tone::kInfo;
  console.Say(tone, Describe(diagnostic));
}

Json DiagnosticJson(const v1::Diagnostic& diagnostic) {
  return Json::Object({{"code", diagnostic.code()},
                       {"severity", EnumWord(v1::Severity_Name(diagnostic.severity()))},
                       {"count", diagnostic.count()},
                       {"message", diagnostic.message()}});
}

std::string Describe(const v1::Diagnostic& diagnostic) {
  const std::string times = diagnostic.count() > 1 ? fmt::format(", {} times", diagnostic.count()) : "";
  return fmt::format("{} [{}{}]", diagnostic.message(), diagnostic.code(), times);
}

}  // namespace fleetlio::cli
