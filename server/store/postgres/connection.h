#pragma once

#include <absl/functional/function_ref.h>

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <utility>

#include "server/store/postgres/link.h"
#include "server/store/sql/connection.h"

namespace fleetlio::postgres {

// Connects when it is first used, and again after any failure.
class Connection final : public sql::Connection {
 public:
  explicit Connection(std::string url) : url_(std::move(url)) {}

  sql::Rows Run(std::string_view statement, std::span<const sql::Value> values) override;
  void Execute(const std::string& script) override;
  void Begin(sql::Access access) override;
  void RollBack() noexcept override;

 private:
  Link::Result Exchange(absl::FunctionRef<Link::Result()> exchange);
  void Connect();
  bool IsInTransaction() const;
  const std::string& Prepare(std::string_view statement, std::span<const sql::Value> values);

  const std::string url_;
  std::optional<Link> link_;
  std::map<std::string, std::string, std::less<>> prepared_;  // the link's name for each statement
};

}  // namespace fleetlio::postgres
