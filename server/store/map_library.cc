#include "server/store/map_library.h"

#include "server/mapping/site_map.h"
#include "server/store/stored_map.h"

namespace fleetlio {

MapLibrary::Loan MapLibrary::Borrow(const v1::MapVersion& wanted) {
  // Letting go of a map that was deleted frees its tiles, which no track should wait for.
  const auto let_go = [&background = background_](const StoredMap* map) { background.Post([map] { delete map; }); };
  const std::shared_ptr<const StoredMap> stored(new StoredMap(store_, wanted), let_go);

  const std::scoped_lock lock(mutex_);
  std::erase_if(by_content_, [](const auto& entry) { return entry.second.expired(); });
  std::weak_ptr<const SiteMap>& shared = by_content_[stored->content_id()];
  std::shared_ptr<const SiteMap> map = shared.lock();
  if (map == nullptr) {
    stored->Verify();
    shared = map = std::make_shared<const SiteMap>(stored, budget_bytes_);
  }
  return {stored->info().map(), map};
}

}  // namespace fleetlio
