#include "client/cli/support/console.h"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <system_error>

#include "client/cli/support/text.h"

namespace fleetlio::cli {
namespace {

constexpr std::string_view kEraseLine = "\r\x1b[K";
constexpr int kBarCells = 20;

std::string_view Environment(const char* name) {
  const char* const value = std::getenv(name);
  return value != nullptr ? value : "";
}

size_t TerminalColumns() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

// A failure is ignored: a run outlives its terminal.
void WriteToStandardError(std::string_view text) { std::fwrite(text.data(), 1, text.size(), stderr); }

std::string Label(Console::Tone tone, bool colours) {
  if (tone == Console::Tone::kPlain) return "";
  const auto [word, colour] = tone == Console::Tone::kInfo      ? std::pair("info", 36)
                              : tone == Console::Tone::kWarning ? std::pair("warning", 33)
                                                                : std::pair("error", 31);
  return colours ? fmt::format("\x1b[1;{}m{}:\x1b[0m ", colour, word) : fmt::format("{}: ", word);
}

}  // namespace

void PrintResult(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    throw std::system_error(errno, std::generic_category(), "Cannot write to standard output");
  }
}

Console::Console()
    : terminal_(isatty(STDERR_FILENO) == 1 && Environment("TERM") != "dumb"),
      colours_(terminal_ && Environment("NO_COLOR").empty()) {}

void Console::Say(Tone tone, std::string_view text) {
  const std::scoped_lock lock(mutex_);
  WriteToStandardError(
      fmt::format("{}{}{}\n{}", bar_.empty() ? "" : kEraseLine, Label(tone, colours_), Printable(text), bar_));
}

void Console::ShowProgress(double share, std::string_view detail) {
  if (!terminal_) return;
  const std::scoped_lock lock(mutex_);
  const auto now = std::chrono::steady_clock::now();
  if (now < next_redraw_) return;
  next_redraw_ = now + std::chrono::milliseconds(100);
  const std::string filled(std::clamp(static_cast<int>(share * kBarCells), 0, kBarCells), '#');
  bar_ = fmt::format("[{:.<{}}] {:3.0f}%  {}", filled, kBarCells, 100 * share, detail).substr(0, TerminalColumns() - 1);
  WriteToStandardError(fmt::format("{}{}", kEraseLine, bar_));
}

void Console::EndProgress() {
  const std::scoped_lock lock(mutex_);
  if (!bar_.empty()) WriteToStandardError(kEraseLine);
  bar_.clear();
}

}  // namespace fleetlio::cli
