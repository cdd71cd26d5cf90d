#include "server/store/postgres/url.h"

#include <libpq-fe.h>

#include <algorithm>
#include <cstdint>
#include <memory>
#include <string_view>

#include "server/store/status_error.h"

namespace fleetlio::postgres {
namespace {

// libpq would take a part of such a password for the host or the database, and then quote it in its messages.
bool HasStrayAtSign(std::string_view url) {
  const std::string_view rest = url.substr(url.find("//") + 2);
  const size_t last = rest.rfind('@');
  return last != std::string_view::npos && rest.find_first_of("@/") != last;
}

// Each of several hosts may have one, or leave it empty.
bool ArePorts(std::string_view list) {
  int port = 0;
  return std::ranges::all_of(list, [&](char c) {
    port = c == ',' ? 0 : 10 * port + (c - '0');
    return c == ',' || (c >= '0' && c <= '9' && port > 0 && port <= UINT16_MAX);
  });
}

bool IsWellFormed(const std::string& url) {
  const std::unique_ptr<PQconninfoOption, void (*)(PQconninfoOption*)> options(PQconninfoParse(url.c_str(), nullptr),
                                                                               PQconninfoFree);
  if (options == nullptr || HasStrayAtSign(url)) return false;
  for (const PQconninfoOption* option = options.get(); option->keyword != nullptr; ++option) {
    if (option->keyword == std::string_view("port") && option->val != nullptr) return ArePorts(option->val);
  }
  return true;
}

}  // namespace

void CheckUrl(const std::string& url) {
  if (IsWellFormed(url)) return;
  throw StatusError(
      absl::StatusCode::kInvalidArgument,
      "The store's URL is not of the form postgresql://USER:PASSWORD@HOST:PORT/DATABASE?OPTION=VALUE, with "
      "options that libpq knows. Within a part, write @ as %40, / as %2F and % as %25.");
}

}  // namespace fleetlio::postgres
