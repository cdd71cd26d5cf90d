#pragma once

#include <chrono>
#include <mutex>
#include <string>
#include <string_view>

namespace fleetlio::cli {

// Writes a command's result to standard output. Throws if it cannot.
void PrintResult(std::string_view text);

// Messages and a progress bar on standard error. The bar and colours appear only on a terminal. Safe from any thread.
class Console {
 public:
  enum class Tone { kPlain, kInfo, kWarning, kError };

  Console();
  Console(const Console&) = delete;
  Console& operator=(const Console&) = delete;
  ~Console() { EndProgress(); }

  // One line, made printable.
  void Say(Tone tone, std::string_view text);
  void Say(std::string_view text) { Say(Tone::kPlain, text); }

  // Redraws at most ten times a second, so it may be called for every sweep.
  void ShowProgress(double share, std::string_view detail);
  void EndProgress();

 private:
  const bool terminal_;
  const bool colours_;
  std::mutex mutex_;
  std::string bar_;
  std::chrono::steady_clock::time_point next_redraw_;
};

}  // namespace fleetlio::cli
