#include "client/cli/view.h"

#include <fmt/core.h>

#include <chrono>
#include <thread>

#include "client/cli/interruption.h"
#include "client/cli/server.h"
#include "client/cli/viewer/browser.h"
#include "client/cli/viewer/secret.h"

namespace fleetlio::cli {

Viewer::Viewer(const ViewerArguments& arguments, const client::Client& client, Console& console)
    : relay_(client), gateway_(relay_, arguments.port, ViewerSecret(console)) {
  PrintResult(fmt::format("The viewer is at {}\n", gateway_.url()));
  if (!arguments.no_browser && IsDesktopSession() && !OpenInBrowser(gateway_.url())) {
    console.Say("xdg-open is not installed, so open that URL yourself.");
  }
}

void Viewer::ServeUntilInterrupted(Console& console) const {
  if (Interrupted()) return;
  console.Say("The viewer keeps serving until Ctrl-C.");
  while (!Interrupted()) std::this_thread::sleep_for(std::chrono::milliseconds(100));
}

ExitStatus View(const ViewArguments& arguments, Console& console) {
  const Server server(arguments.server, console, StoreUse::kRead);
  CatchInterruptions();
  Viewer(arguments.viewer, server.client(), console).ServeUntilInterrupted(console);
  return ExitStatus::kDone;
}

}  // namespace fleetlio::cli
