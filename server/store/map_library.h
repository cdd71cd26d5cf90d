#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <mutex>

#include "fleetlio/v1/state.pb.h"
#include "server/store/background.h"
#include "server/store/store.h"

namespace fleetlio {

class SiteMap;

// The maps that tracks localise in: one in memory for each version in use, however many tracks use it.
class MapLibrary {
 public:
  struct Loan {
    v1::MapVersion version;
    std::shared_ptr<const SiteMap> map;  // must not outlive the background thread
  };

  // The budget is each map's own.
  MapLibrary(Store& store, Background& background, size_t budget_bytes)
      : store_(store), background_(background), budget_bytes_(budget_bytes) {}

  // A version's first user waits while all its tiles are checked, so that no robot sets off on a damaged map. Safe from
  // any thread. Throws StatusError.
  Loan Borrow(const v1::MapVersion& wanted);

 private:
  Store& store_;
  Background& background_;
  const size_t budget_bytes_;

  std::mutex mutex_;
  std::map<int64_t, std::weak_ptr<const SiteMap>> by_content_;
};

}  // namespace fleetlio
