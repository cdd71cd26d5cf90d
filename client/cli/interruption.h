#pragma once

#include <functional>
#include <thread>

namespace fleetlio::cli {

// From now on Ctrl-C, SIGTERM and a hang-up only ask the program to stop. The third such request ends it.
void CatchInterruptions();
bool Interrupted();
// Whether a second request has come.
bool Hurried();

// Calls `hurry` from the returned thread if a second request comes while that thread lives.
[[nodiscard]] std::jthread OnSecondInterruption(std::function<void()> hurry);

}  // namespace fleetlio::cli
