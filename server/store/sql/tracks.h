#pragma once

#include "server/store/sql/database.h"
#include "server/store/track_store.h"

namespace fleetlio::sql {

// Every change of a track begins by changing its row, whose lock then puts the writers in order. A run's poses and
// checkpoint are filed under its `serial`, which is its first token.
class Tracks final : public TrackStore {
 public:
  explicit Tracks(Database& database) : database_(database) {}

  Lease StartRun(const TrackRecord& record) override;
  std::optional<Lease> TakeOver(const Key& track, const std::string& run, const std::string& holder) override;
  bool Write(const TrackWrite& write) override;
  std::vector<int64_t> TokensOf(const std::string& holder) override;
  void Release(const std::string& holder, int64_t token) override;

  std::optional<TrackRecord> Find(const Key& track) override;
  std::optional<StoredRun> Load(const Key& track) override;
  std::vector<TrackRecord> List(const Key& after, int limit) override;
  std::vector<PoseChunk> NextPoses(PoseScan& scan) override;

  void DropCheckpoint(const Key& track, const std::string& run) override;
  Deletion Delete(const Key& track) override;
  void Expire(std::chrono::milliseconds idle, std::chrono::milliseconds retention) override;

 private:
  Database& database_;
};

}  // namespace fleetlio::sql
