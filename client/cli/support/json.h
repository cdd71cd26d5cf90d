#pragma once

#include <concepts>
#include <cstdint>
#include <memory>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <utility>
#include <vector>

namespace fleetlio::cli {

// A JSON value to be written. It keeps nlohmann/json.hpp, which is slow to compile, in one source file.
class Json {
 public:
  using Members = std::vector<std::pair<std::string, Json>>;

  Json();  // null, which is also how a number that is not finite is written.
  Json(bool value);
  Json(int64_t value);
  Json(double value);
  Json(const std::string& value);
  Json(const char* value) : Json(std::string(value)) {}
  template <std::integral Integer>
  Json(Integer value) : Json(static_cast<int64_t>(value)) {}

  static Json Object(const Members& members);
  static Json Array(const std::vector<Json>& items);
  template <typename Range, typename Convert>
  static Json Array(const Range& range, Convert convert) {
    std::vector<Json> items;
    items.reserve(range.size());
    for (const auto& item : range) items.emplace_back(convert(item));
    return Array(items);
  }

  // Both are ASCII and free of control characters within strings, whatever bytes those held.
  std::string Indented() const;
  std::string Compact() const;

 private:
  std::shared_ptr<nlohmann::ordered_json> value_;
};

}  // namespace fleetlio::cli
