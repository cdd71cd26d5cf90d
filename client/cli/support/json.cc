#include "client/cli/support/json.h"

#include <nlohmann/json.hpp>

namespace fleetlio::cli {

using nlohmann::ordered_json;

Json::Json() : value_(std::make_shared<ordered_json>()) {}
Json::Json(bool value) : Json() { *value_ = value; }
Json::Json(int64_t value) : Json() { *value_ = value; }
Json::Json(double value) : Json() { *value_ = value; }
Json::Json(const std::string& value) : Json() { *value_ = value; }

Json Json::Object(const Members& members) {
  Json object;
  *object.value_ = ordered_json::object();
  for (const auto& [name, member] : members) (*object.value_)[name] = *member.value_;
  return object;
}

Json Json::Array(const std::vector<Json>& items) {
  Json array;
  *array.value_ = ordered_json::array();
  for (const Json& item : items) array.value_->push_back(*item.value_);
  return array;
}

std::string Json::Indented() const { return value_->dump(2, ' ', true, ordered_json::error_handler_t::replace) + '\n'; }

std::string Json::Compact() const { return value_->dump(-1, ' ', true, ordered_json::error_handler_t::replace); }

}  // namespace fleetlio::cli
