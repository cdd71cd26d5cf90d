#pragma once

#include <string>

namespace fleetlio::postgres {

// Throws INVALID_ARGUMENT, without quoting it, unless libpq will read the URL as it was meant.
void CheckUrl(const std::string& url);

}  // namespace fleetlio::postgres
