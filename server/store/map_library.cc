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
    if (std::optional<Loan> loan = LendAgain(content)) return *std::move(loan);
  }
  std::optional<HeldMap> held = store_.HoldContent(content);
  if (!held) throw StatusError(absl::StatusCode::kNotFound, "The map that the track localised in has been deleted.");
  return Lend(std::make_unique<StoredMap>(*std::move(held)));
}

MapLibrary::Loan MapLibrary::Lend(std::unique_ptr<StoredMap> opened) {
  // Letting go of a map that was deleted frees its tiles, which no track should wait for.
  const auto let_go = [&background = background_](const StoredMap* map) { background.Post([map] { delete map; }); };
  const std::shared_ptr<StoredMap> stored(opened.release(), let_go);

  const int64_t content = stored->content_id();
  std::unique_lock lock(mutex_);
  checked_.wait(lock, [&] { return !being_checked_.contains(content); });
  if (std::optional<Loan> loan = LendAgain(content)) return *std::move(loan);
  being_checked_.insert(content);
  lock.unlock();

  Loan loan{stored->info().map(), content};
  const absl::Status status = StatusOf([&] {
    const size_t kept_bytes = stored->Verify(budget_bytes_ / 2);
    loan.map = std::make_shared<const SiteMap>(stored, budget_bytes_ - kept_bytes);
  });

  lock.lock();
  being_checked_.erase(content);
  checked_.notify_all();
  ThrowIfFailed(status);
  std::erase_if(by_content_, [](const auto& entry) { return entry.second.map.expired(); });
  by_content_[content] = {loan.version, loan.map};
  return loan;
}

std::optional<MapLibrary::Loan> MapLibrary::LendAgain(int64_t content) const {
  const auto lent = by_content_.find(content);
  std::shared_ptr<const SiteMap> map = lent == by_content_.end() ? nullptr : lent->second.map.lock();
  if (map == nullptr) return std::nullopt;
  return Loan{lent->second.version, content, std::move(map)};
}

}  // namespace fleetlio
