#include "server/service/tracks/run.h"

#include <fmt/core.h>

#include <utility>

#include "server/base/text.h"
#include "server/service/tracks/track_archive.h"
#include "server/store/envelope.h"
#include "server/store/map_library.h"
#include "server/store/map_writer.h"
#include "server/store/status_error.h"
#include "server/store/store.h"

namespace fleetlio {
namespace {

// Runs `read`, and says of any damage whose it is.
void ReadCheckpoint(const Key& track, absl::FunctionRef<void()> read) {
  const absl::Status status = StatusOf(read);
  if (!absl::IsInternal(status)) return ThrowIfFailed(status);
  throw StatusError(absl::StatusCode::kDataLoss, fmt::format("The checkpoint of the track {} cannot be used: {}.",
                                                             Quoted(track.name), std::string(status.message())));
}

std::string Unsealed(std::string_view sealed) {
  std::optional<std::string> bytes = Unseal(sealed);
  if (!bytes) throw std::runtime_error("it is damaged");
  return *std::move(bytes);
}

RunHead HeadOf(const StoredRun& stored) {
  RunHead head;
  ReadCheckpoint(stored.record.key, [&] { head = DecodeHead(Unsealed(stored.checkpoint.head)); });
  return head;
}

// Empties the pieces as it goes, since a recording's may be large.
std::unique_ptr<Engine> RestoreEngine(const TrackResources& resources, StoredRun& stored, RunHead& head,
                                      CpuMeter& meter) {
  const int64_t content = stored.record.map_content;
  auto engine = std::make_unique<Engine>(head.start, content == 0 ? nullptr : resources.maps.BorrowContent(content).map,
                                         resources.plugins, meter);
  if (head.engine.empty()) return engine;
  ReadCheckpoint(stored.record.key, [&] {
    Pieces pieces;
    for (auto& [number, sealed] : stored.checkpoint.pieces) pieces[number] = Unsealed(std::exchange(sealed, {}));
    engine->Restore(std::exchange(head.engine, {}), head.format, pieces);
  });
  return engine;
}

// A later release may have other defaults, and the newest version of a map changes.
void SettleDefaults(const v1::TrackInfo& info, v1::StartTrack& start) {
  start.set_track_id(info.track_id());
  start.set_estimator(info.estimator());
  start.set_map_plugin(info.map_plugin());
  if (info.has_localize_in()) *start.mutable_localize_in() = info.localize_in();
}

Run StartRun(const TrackResources& resources, const Key& track, const v1::StartTrack& start, CpuMeter& meter) {
  Run run{.head = {.start = start}};
  MapLibrary::Loan site{};
  if (start.has_localize_in()) {
    site = resources.maps.Borrow(track.tenant, start.localize_in());
    *run.info.mutable_localize_in() = site.version;
  }
  run.engine = std::make_unique<Engine>(start, site.map, resources.plugins, meter);
  run.info.set_track_id(track.name);
  run.info.set_status(v1::TRACK_STATUS_LIVE);
  run.info.set_estimator(std::string(run.engine->tracker().estimator_name()));
  run.info.set_map_plugin(std::string(run.engine->tracker().map_plugin_name()));
  run.info.set_record_map(start.record_map());
  run.info.set_started_unix_ns(UnixNowNs());
  run.info.set_updated_unix_ns(run.info.started_unix_ns());
  SettleDefaults(run.info, run.head.start);

  run.writing.run = start.run_id().empty() ? RandomId() : start.run_id();
  const TrackRecord record{track,        run.writing.run, RunState::kOpen, resources.replica.id(),
                           site.content, Seal(run.info)};
  run.lease = resources.replica.Acquire([&] { return resources.store.tracks().StartRun(record); });
  run.writing.lease = run.lease->lease;
  return run;
}

// For a client that has missed the end.
Run RecallRun(const StoredRun& stored) {
  Run run{.info = DescribeTrack(stored.record), .resumed = true};
  const std::string id = Quoted(stored.record.key.name);
  if (stored.record.state == RunState::kEnded && run.info.status() == v1::TRACK_STATUS_FAILED) {
    throw StatusError(absl::StatusCode::kFailedPrecondition,
                      fmt::format("The track {} has failed. {}", id, run.info.status_reason()));
  }
  if (stored.record.state == RunState::kExpired || stored.checkpoint.head.empty()) {
    throw StatusError(absl::StatusCode::kNotFound,
                      fmt::format("The track {} has expired (--idle-timeout), or its map was saved.", id));
  }
  run.head = HeadOf(stored);
  return run;
}

Run ResumeRun(const TrackResources& resources, const TrackRecord& found, const v1::StartTrack& start, CpuMeter& meter) {
  TrackStore& store = resources.store.tracks();
  Run run{.resumed = true};
  if (found.state == RunState::kOpen) {
    run.lease = resources.replica.Acquire([&] { return store.TakeOver(found.key, found.run, resources.replica.id()); });
  }
  // Only now that the last writer is fenced out is its last checkpoint known.
  std::optional<StoredRun> stored = store.Load(found.key);
  if (!stored) RefuseMissingTrack(found.key.name);
  if (stored->record.run != found.run) ThrowIfFailed(FencedOut(found.key.name));
  if (stored->record.state != RunState::kOpen) return RecallRun(*stored);
  if (!run.lease) ThrowIfFailed(FencedOut(found.key.name));

  run.info = DescribeTrack(stored->record);
  run.info.set_status(v1::TRACK_STATUS_LIVE);
  run.info.clear_status_reason();
  if (stored->checkpoint.head.empty()) {
    SettleDefaults(run.info, run.head.start = start);
  } else {
    run.head = HeadOf(*stored);
  }
  run.writing = {run.lease->lease, found.run, stored->checkpoint.head};
  for (const auto& [number, piece] : stored->checkpoint.pieces) run.writing.pieces.insert(number);
  run.engine = RestoreEngine(resources, *stored, run.head, meter);
  return run;
}

}  // namespace

Run OpenRun(const TrackResources& resources, const Key& track, const v1::StartTrack& start, CpuMeter& meter) {
  const std::optional<TrackRecord> found = start.run_id().empty() ? std::nullopt : resources.store.tracks().Find(track);
  if (found && found->run == start.run_id()) return ResumeRun(resources, *found, start, meter);
  if (!start.resume()) return StartRun(resources, track, start, meter);
  if (found) ThrowIfFailed(FencedOut(track.name));
  throw StatusError(absl::StatusCode::kNotFound,
                    fmt::format("The track {} cannot be resumed: it was deleted, or the server has another store than "
                                "before. A server without --store forgets its tracks when it stops.",
                                Quoted(track.name)));
}

v1::MapInfo SaveRecording(const TrackResources& resources, const Key& track, const std::string& map_name) {
  std::optional<StoredRun> stored = resources.store.tracks().Load(track);
  const v1::TrackInfo info = stored ? DescribeTrack(stored->record) : v1::TrackInfo();
  if (info.status() == v1::TRACK_STATUS_LIVE) RefuseLiveTrack(track.name);
  if (!stored || !info.record_map() || stored->checkpoint.head.empty()) {
    throw StatusError(absl::StatusCode::kNotFound,
                      fmt::format("There is no unsaved map of a track {}. A track must be started with record_map, and "
                                  "can be saved once.",
                                  Quoted(track.name)));
  }
  MapWriter writer(resources.store, {track.tenant, map_name});
  RunHead head = HeadOf(*stored);
  CpuMeter meter;
  const std::unique_ptr<Engine> engine = RestoreEngine(resources, *stored, head, meter);
  engine->Finish();
  ThrowIfFailed(engine->tracker().WriteMap(writer));

  v1::MapInfo origin;
  origin.set_track_id(track.name);
  if (info.has_localize_in()) *origin.mutable_parent() = info.localize_in();
  v1::MapInfo saved = writer.Publish(origin);
  // The map is saved even if this fails, and the recording then goes with its track.
  StatusOf([&] { resources.store.tracks().DropCheckpoint(track, stored->record.run); }).IgnoreError();
  return saved;
}

}  // namespace fleetlio
