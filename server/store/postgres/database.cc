#include "server/store/postgres/database.h"

#include <array>

#include "server/store/postgres/connection.h"
#include "server/store/postgres/holds.h"
#include "server/store/postgres/schema.h"
#include "server/store/postgres/url.h"

namespace fleetlio::postgres {
namespace {

constexpr std::chrono::seconds kPoolPatience{5};
constexpr std::chrono::seconds kHoldRenewalInterval{60};

sql::Pool MakePool(int size, const std::string& url) {
  return {size, kPoolPatience, [&] { return std::make_unique<Connection>(url); }};
}

// Each lane has connections of its own.
class Database final : public sql::Database {
 public:
  explicit Database(const std::string& url)
      : pools_{MakePool(1, url), MakePool(3, url), MakePool(4, url), MakePool(2, url)},
        holds_(*this, kHoldRenewalInterval) {}

  int64_t Hold(int64_t content) override { return holds_.Acquire(content); }
  void LetGo(int64_t hold) override { holds_.Release(hold); }

 private:
  sql::Pool& PoolFor(sql::Lane lane, sql::Access) override { return pools_[static_cast<int>(lane)]; }

  std::array<sql::Pool, 4> pools_;
  Holds holds_;
};

}  // namespace

std::unique_ptr<sql::Database> Open(const std::string& url) {
  CheckUrl(url);
  const Link trial(url);  // The pools' connections would report a refusal as an outage.
  auto database = std::make_unique<Database>(url);
  const absl::Status status = StatusOf([&] { Migrate(*database); });
  if (absl::IsFailedPrecondition(status))
    throw StatusError(absl::StatusCode::kInvalidArgument, std::string(status.message()));
  ThrowIfFailed(status);
  return database;
}

}  // namespace fleetlio::postgres
