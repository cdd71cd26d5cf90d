#include "server/service/settings/sources.h"

#include <absl/strings/ascii.h>
#include <absl/strings/str_replace.h>
#include <absl/strings/str_split.h>
#include <fmt/core.h>
#include <unistd.h>
#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <locale>
#include <set>
#include <utility>

#include "server/base/text.h"
#include "server/store/status_error.h"

namespace fleetlio {
namespace {

constexpr char kConfigVersion[] = "1";

[[noreturn]] void RejectAt(std::string_view origin, std::string_view why) {
  throw StatusError(absl::StatusCode::kInvalidArgument, fmt::format("{}: {}", origin, why));
}

// Whether they differ in one place only, and there by at most two letters.
bool IsSlipOf(std::string_view word, std::string_view known) {
  const size_t head = std::ranges::mismatch(word, known).in1 - word.begin();
  const size_t tail =
      std::ranges::mismatch(word.rbegin(), word.rend(), known.rbegin(), known.rend()).in1 - word.rbegin();
  return head + tail + 2 >= std::max(word.size(), known.size());
}

std::string OriginOf(const std::string& path, const YAML::Mark& mark) {
  return fmt::format("{}:{}", path, mark.line + 1);
}

YAML::Node LoadMap(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  if (!file || std::filesystem::is_directory(path)) RejectAt("--config", Quoted(path) + " is not a readable file");
  std::vector<YAML::Node> documents = YAML::LoadAll(file);
  const auto filled = std::ranges::count(documents, false, &YAML::Node::IsNull);
  if (filled == 0) return {};
  const YAML::Node& map = *std::ranges::find(documents, false, &YAML::Node::IsNull);
  if (filled > 1 || !map.IsMap()) RejectAt(path, "expected one YAML document, with lines of the form 'name: value'");
  return map;
}

bool IsUtf8(const std::string& text) {
  const auto& decoder = std::use_facet<std::codecvt<char32_t, char8_t, std::mbstate_t>>(std::locale::classic());
  const auto* bytes = reinterpret_cast<const char8_t*>(text.data());
  std::mbstate_t state{};
  return std::cmp_equal(decoder.length(state, bytes, bytes + text.size(), text.size()), text.size());
}

std::vector<std::string> ValuesOf(const YAML::Node& node, const std::string& origin) {
  if (node.IsMap()) RejectAt(origin, "settings are not nested");
  std::vector<std::string> values = node.IsScalar() ? std::vector{node.Scalar()} : node.as<std::vector<std::string>>();
  // A path in a legacy code page would name another file, such as a new and empty store.
  if (!std::ranges::all_of(values, IsUtf8)) RejectAt(origin, "the value is not UTF-8; save the file in that encoding");
  return values;
}

}  // namespace

std::string VariableOf(std::string_view name) {
  return "FLEETLIO_" + absl::AsciiStrToUpper(absl::StrReplaceAll(std::string(name), {{"-", "_"}}));
}

std::vector<Assignment> ReadEnvironment(std::span<const std::string> names) {
  std::vector<std::string> variables(names.size());
  std::ranges::transform(names, variables.begin(), VariableOf);
  std::vector<Assignment> assignments;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::pair<std::string, std::string> parts = absl::StrSplit(*entry, absl::MaxSplits('=', 1));
    const auto& [variable, value] = parts;
    if (!variable.starts_with(VariableOf("")) || value.empty()) continue;
    const std::string& nearest = Nearest(variable, variables);
    const std::string& name = names[&nearest - variables.data()];
    if (variable != nearest) {
      if (IsSlipOf(variable, nearest)) RejectAt(variable, "unknown variable; the nearest is " + nearest);
    } else if (name == kPluginDirSetting) {
      assignments.push_back({name, absl::StrSplit(value, ':', absl::SkipEmpty()), variable});
    } else {
      assignments.push_back({name, {value}, variable});
    }
  }
  return assignments;
}

std::vector<Assignment> ReadConfigFile(const std::string& path) try {
  std::vector<Assignment> assignments;
  std::set<std::string> seen;
  for (const auto& entry : LoadMap(path)) {
    const std::string origin = OriginOf(path, entry.first.Mark());
    const std::string name = absl::AsciiStrToLower(absl::StrReplaceAll(entry.first.Scalar(), {{"_", "-"}}));
    if (!seen.insert(name).second) RejectAt(origin, Quoted(name) + " is set twice");
    if (entry.second.IsNull()) RejectAt(origin, Quoted(name) + " has no value");
    if (name != "version") {
      assignments.push_back({name, ValuesOf(entry.second, origin), origin});
    } else if (entry.second.Scalar() != kConfigVersion) {
      RejectAt(origin, fmt::format("this server reads only version {}", kConfigVersion));
    }
  }
  return assignments;
} catch (const YAML::Exception& error) {
  RejectAt(OriginOf(path, error.mark), "not valid YAML: " + error.msg);
}

}  // namespace fleetlio
