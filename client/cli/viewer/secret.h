#pragma once

#include <string>

#include "client/cli/support/console.h"

namespace fleetlio::cli {

// The secret part of the viewer's URL. It is kept in a file that only the user can read, so that a page which is
// still open gets into the next viewer too.
std::string ViewerSecret(Console& console);

}  // namespace fleetlio::cli
