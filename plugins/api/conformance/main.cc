#include <fmt/core.h>

#include <charconv>
#include <cstdint>
#include <cstdio>
#include <exception>
#include <string>
#include <string_view>

#include "plugins/api/conformance/checks.h"
#include "plugins/api/conformance/subject.h"

namespace fleetlio::plugin::conformance {
namespace {

constexpr std::string_view kUsage = R"(Usage: fleetlio-check-plugin LIBRARY [SEED]
Checks that a map plugin keeps the contract in map_plugin.h. SEED is a whole number, 1 by default.
Exit status: 0 it does; 1 it does not; 2 bad usage, or the library is not a plugin.
)";

bool ParseSeed(std::string_view text, uint64_t& seed) {
  const auto [end, error] = std::from_chars(text.begin(), text.end(), seed);
  return error == std::errc() && end == text.end();
}

bool Passes(const Check& check, const FleetlioMapPlugin& plugin, uint64_t seed) {
  fmt::print("{}: ", check.name);
  std::fflush(stdout);  // so that a crash shows which check it was in
  try {
    check.run(plugin, seed);
    fmt::print("ok\n");
    return true;
  } catch (const Failure& failure) {
    fmt::print("FAILED: {}\n", failure.what());
    return false;
  }
}

int Run(int argc, char** argv) {
  const std::string library = argc > 1 ? argv[1] : "";
  const bool wants_help = library == "--help" || library == "-h";
  uint64_t seed = 1;
  if (wants_help || argc < 2 || argc > 3 || (argc == 3 && !ParseSeed(argv[2], seed))) {
    fmt::print(wants_help ? stdout : stderr, kUsage);
    return wants_help ? 0 : 2;
  }
  const FleetlioMapPlugin& plugin = OpenPlugin(library);
  int failed = 0;
  for (const auto checks : {AnswerChecks(), ProtocolChecks()}) {
    for (const Check& check : checks) failed += !Passes(check, plugin, seed);
  }
  if (failed > 0) {
    fmt::print("{} fails {} of the checks.\n", plugin.name, failed);
    return 1;
  }
  fmt::print("{} conforms.\n", plugin.name);
  return 0;
}

}  // namespace
}  // namespace fleetlio::plugin::conformance

int main(int argc, char** argv) {
  try {
    return fleetlio::plugin::conformance::Run(argc, argv);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "fleetlio-check-plugin: %s\n", error.what());
    return 2;
  }
}
