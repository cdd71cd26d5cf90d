#pragma once

#include <condition_variable>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <string>

#include "fleetlio/v1/state.pb.h"
#include "server/store/background.h"
#include "server/store/store.h"

namespace fleetlio {

class SiteMap;
class StoredMap;

// The maps that tracks localise in: one in memory for each version in use, however many tracks use it.
class MapLibrary {
 public:
  struct Loan {
    v1::MapVersion version;
    int64_t content = 0;
    std::shared_ptr<const SiteMap> map;  // must not outlive the background thread
  };

  // The budget is each map's own. A map whose compressed tiles fit in half of it keeps them, and so serves while the
  // store is down.
  MapLibrary(Store& store, Background& background, size_t budget_bytes)
      : store_(store), background_(background), budget_bytes_(budget_bytes) {}

  // A version's first users wait while all its tiles are checked, so that no robot sets off on a damaged map. Those of
  // other maps do not. Safe from any thread. Throws StatusError.
  Loan Borrow(const std::string& tenant, const v1::MapVersion& wanted);
  // The version of an earlier loan, even if it was deleted: NOT_FOUND only if no track or loan has kept it since.
  Loan BorrowContent(int64_t content);

 private:
  struct Lent {
    v1::MapVersion version;
    std::weak_ptr<const SiteMap> map;
  };

  Loan Lend(std::unique_ptr<StoredMap> opened);
  // Of a map that is in memory. Needs `mutex_`.
  std::optional<Loan> LendAgain(int64_t content) const;

  Store& store_;
  Background& background_;
  const size_t budget_bytes_;

  std::mutex mutex_;
  std::condition_variable checked_;
  std::map<int64_t, Lent> by_content_;
  std::set<int64_t> being_checked_;
};

}  // namespace fleetlio
