#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "server/store/key.h"

namespace fleetlio {

// The right to write one track. A token is never given twice, and a later one is greater.
struct Lease {
  Key track;
  int64_t token = 0;
};

// Stored, so the numbers never change.
enum class RunState { kOpen = 0, kEnded = 1, kExpired = 2 };

struct TrackRecord {
  Key key;
  std::string run;  // tells apart the runs that have used one id
  RunState state = RunState::kOpen;
  std::string holder;       // the replica that has its lease; empty if none has, or that replica is not alive
  int64_t map_content = 0;  // the tiles that it localises in, or 0; they stay while its checkpoint may need them
  std::string info;
};

struct PoseChunk {
  int kind = 0;
  int64_t number = 0;  // from 1, rising within a run
  int64_t earliest_ns = 0;
  int64_t latest_ns = 0;
  std::string bytes;
};

// A head that every checkpoint replaces, and numbered pieces that outlast many.
struct Checkpoint {
  std::string head;
  std::map<uint64_t, std::string> pieces;
};

// One step of a run. Making it twice is the same as making it once, so a write of unknown outcome can be repeated.
struct TrackWrite {
  Lease lease;
  std::string info;
  std::vector<PoseChunk> poses;
  Checkpoint checkpoint;  // with the new pieces only
  std::vector<uint64_t> dropped_pieces;
  RunState state = RunState::kOpen;
  bool releases = false;       // the replica stops being the holder; the token stays good
  bool has_recording = false;  // the checkpoint outlasts the idle time, until `DropCheckpoint` or the track's deletion
};

// A walk through the chunks of one trajectory that touch a range of time.
struct PoseScan {
  Key track;
  std::string run;
  int kind = 0;
  int64_t earliest_ns = 0;
  int64_t latest_ns = 0;
  int64_t after_number = 0;
};

struct StoredRun {
  TrackRecord record;
  Checkpoint checkpoint;  // empty before the first, and once it is dropped
};

// The tracks' share of a store; see `Store` for what holds of every call. All times are on the database's clock.
class TrackStore {
 public:
  enum class Deletion { kDeleted, kMissing, kHeld };

  virtual ~TrackStore() = default;

  // Replaces all that an earlier run of the key left, and gives the lease to `record.holder`.
  virtual Lease StartRun(const TrackRecord& record) = 0;
  // Takes the lease from whoever has it. Nothing, and no change, unless the key's run is `run`.
  virtual std::optional<Lease> TakeOver(const Key& track, const std::string& run, const std::string& holder) = 0;
  // False, with no change, if the lease's token is no longer the track's.
  [[nodiscard]] virtual bool Write(const TrackWrite& write) = 0;
  // The tokens of the tracks whose holder it is.
  virtual std::vector<int64_t> TokensOf(const std::string& holder) = 0;
  // Gives up a lease that no last write has. The token stays good.
  virtual void Release(const std::string& holder, int64_t token) = 0;

  virtual std::optional<TrackRecord> Find(const Key& track) = 0;
  // The record and the whole checkpoint, as of one moment.
  virtual std::optional<StoredRun> Load(const Key& track) = 0;
  // The tenant's tracks after `after.name`, in the order of their ids' bytes.
  virtual std::vector<TrackRecord> List(const Key& after, int limit) = 0;
  // The next few chunks by number, after which the scan goes on. None at the end.
  virtual std::vector<PoseChunk> NextPoses(PoseScan& scan) = 0;

  // If the key's run is `run`: ends it, if it is open, as expired; voids its token; and frees its checkpoint.
  virtual void DropCheckpoint(const Key& track, const std::string& run) = 0;
  virtual Deletion Delete(const Key& track) = 0;
  // Of the tracks without a holder: one that was last started, taken over or written `idle` ago expires if it is open,
  // loses its token, and loses its checkpoint unless it has a recording. After `retention`, one that is not open is
  // deleted; 0 means never. It works in many small transactions, and with thousands of tracks to free takes seconds.
  virtual void Expire(std::chrono::milliseconds idle, std::chrono::milliseconds retention) = 0;
};

}  // namespace fleetlio
