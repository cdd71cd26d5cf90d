#include "server/service/insight/log.h"

#include <absl/strings/escaping.h>
#include <spdlog/sinks/stdout_color_sinks.h>
#include <spdlog/spdlog.h>

#include <nlohmann/json.hpp>

#include "server/service/insight/wire_text.h"

namespace fleetlio {
namespace {

constexpr size_t kLongestValue = 2000;

LogFormat chosen_format = LogFormat::kText;

spdlog::level::level_enum ToSpdlog(LogLevel level) {
  constexpr spdlog::level::level_enum kLevels[] = {spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                                                   spdlog::level::err, spdlog::level::off};
  return kLevels[static_cast<int>(level)];
}

std::string Shortened(std::string_view text) {
  return std::string(text.substr(0, kLongestValue)) + (text.size() > kLongestValue ? "..." : "");
}

std::string TextEntry(std::string_view line, LogFields fields) {
  std::string entry = WireText(line);
  for (const auto& [key, value] : fields) entry += fmt::format(" {}=\"{}\"", key, absl::CHexEscape(Shortened(value)));
  return entry;
}

std::string JsonString(std::string_view text) {
  return nlohmann::json(Shortened(text)).dump(-1, ' ', /*ensure_ascii=*/true, nlohmann::json::error_handler_t::replace);
}

std::string JsonMembers(std::string_view line, LogFields fields) {
  std::string members = "\"message\":" + JsonString(line);
  for (const auto& [key, value] : fields) members += fmt::format(",{}:{}", JsonString(key), JsonString(value));
  return members;
}

}  // namespace

void StartLogging(LogLevel least, LogFormat format) {
  chosen_format = format;
  spdlog::set_default_logger(spdlog::stderr_color_mt("fleetlio-server"));
  spdlog::set_level(ToSpdlog(least));
  if (format == LogFormat::kJson) {
    spdlog::set_pattern(R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l",%v})", spdlog::pattern_time_type::utc);
  }
}

void Log(LogLevel level, std::string_view line, LogFields fields) {
  if (!spdlog::should_log(ToSpdlog(level))) return;
  const std::string entry = chosen_format == LogFormat::kJson ? JsonMembers(line, fields) : TextEntry(line, fields);
  spdlog::log(ToSpdlog(level), spdlog::string_view_t(entry));
}

}  // namespace fleetlio
