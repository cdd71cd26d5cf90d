#include "server/store/map_library.h"

#include "server/mapping/site_map.h"
#include "server/store/status_error.h"
#include "server/store/stored_map.h"

namespace fleetlio {

MapLibrary::Loan MapLibrary::Borrow(const std::string& tenant, const v1::MapVersion& wanted) {
  return Lend(std::make_unique<StoredMap>(store_, tenant, wanted));
}

MapLibrary::Loan MapLibrary::BorrowContent(int64_t content) {
  {
    const std::scoped_lock lock(mutex_);
    if (const auto lent = by_content_.find(content); lent != by_content_.end()) {
      if (auto map = lent->second.map.lock()) return {lent->second.version, content, std::move(map)};
    }
  }
  std::optional<HeldMap> held = store_.HoldContent(content);
  if (!held) throw StatusError(absl::StatusCode::kNotFound, "The map that the track localised in has been deleted.");
  return Lend(std::make_unique<StoredMap>(*std::move(held)));
}

MapLibrary::Loan MapLibrary::Lend(std::unique_ptr<StoredMap> opened) {
  // Letting go of a map that was deleted frees its tiles, which no track should wait for.
  const auto let_go = [&background = background_](const StoredMap* map) { background.Post([map] { delete map; }); };
  const std::shared_ptr<StoredMap> stored(opened.release(), let_go);

  const std::scoped_lock lock(mutex_);
  std::erase_if(by_content_, [](const auto& entry) { return entry.second.map.expired(); });
  Lent& lent = by_content_[stored->content_id()];
  std::shared_ptr<const SiteMap> map = lent.map.lock();
  if (map == nullptr) {
    const size_t kept_bytes = stored->Verify(budget_bytes_ / 2);
    map = std::make_shared<const SiteMap>(stored, budget_bytes_ - kept_bytes);
    lent = {stored->info().map(), map};
  }
  return {lent.version, stored->content_id(), map};
}

}  // namespace fleetlio
