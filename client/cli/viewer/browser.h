#pragma once

#include <string>

namespace fleetlio::cli {

bool IsDesktopSession();

// Does not wait for the browser. False if there is no program to open it with.
bool OpenInBrowser(std::string url);

}  // namespace fleetlio::cli
