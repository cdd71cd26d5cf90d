#include "server/service/map_service.h"

#include "server/base/text.h"
#include "server/service/tracks/run.h"
#include "server/store/map_writer.h"
#include "server/store/stored_map.h"
#include "server/store/thinner.h"

namespace fleetlio {
namespace {

constexpr int kMaxMapTransfers = 16;
constexpr int kMaxOtherMapCalls = 256;

[[noreturn]] void RefuseMapRequest(const std::string& message) {
  throw StatusError(absl::StatusCode::kInvalidArgument, message);
}

// Returns how many points were not finite.
uint64_t ImportPoints(const v1::PointSet& set, MapWriter& writer) {
  const int count = set.x_size();
  if (set.y_size() != count || set.z_size() != count || (!set.intensity().empty() && set.intensity_size() != count)) {
    RefuseMapRequest(fmt::format("A point set has {} x, {} y, {} z and {} intensities. They must be equally many.",
                                 count, set.y_size(), set.z_size(), set.intensity_size()));
  }
  const Vector3d origin(set.origin().x(), set.origin().y(), set.origin().z());
  uint64_t skipped = 0;
  for (int i = 0; i < count; ++i) {
    const Vector3d point = origin + Vector3d(set.x(i), set.y(i), set.z(i));
    const float intensity = set.intensity().empty() ? 0 : set.intensity(i);
    if (point.allFinite()) {
      writer.Add(point, std::isfinite(intensity) ? intensity : 0);
    } else {
      ++skipped;
    }
  }
  return skipped;
}

v1::ExportMapResponse ExportPoints(TileKey key, std::span<const TilePoint> points) {
  v1::ExportMapResponse response;
  v1::PointSet& set = *response.mutable_chunk()->add_point_sets();
  set.mutable_origin()->set_x(key.origin().x());
  set.mutable_origin()->set_y(key.origin().y());
  for (const TilePoint& point : points) {
    set.add_x(point.x);
    set.add_y(point.y);
    set.add_z(point.z);
    set.add_intensity(point.intensity);
  }
  return response;
}

void LogSaved(const v1::MapInfo& info) {
  Log(LogLevel::kInfo, fmt::format("Saved version {} of the map {}: {} points.", info.map().version(),
                                   Quoted(info.map().name()), info.points()));
}

}  // namespace

MapService::MapService(const Access& access, const TrackResources& resources)
    : resources_(resources),
      store_(resources.store),
      transfers_(access, {kMaxMapTransfers, "imports and exports"}),
      saves_(access, {kMaxMapTransfers, "maps being saved"}),
      others_(access, {kMaxOtherMapCalls, "calls about maps"}) {}

grpc::Status MapService::SaveMap(grpc::ServerContext* context, const v1::SaveMapRequest* request,
                                 v1::SaveMapResponse* response) {
  return saves_.Answer(*context, Action::kManage, [&](const Caller& caller) {
    *response->mutable_info() = SaveRecording(resources_, {caller.tenant, request->track_id()}, request->name());
    LogSaved(response->info());
  });
}

grpc::Status MapService::ImportMap(grpc::ServerContext* context, grpc::ServerReader<v1::ImportMapRequest>* reader,
                                   v1::ImportMapResponse* response) {
  return transfers_.Answer(*context, Action::kManage, [&](const Caller& caller) {
    v1::ImportMapRequest request;
    if (!reader->Read(&request) || !request.has_name()) RefuseMapRequest("An import must begin with the map's name.");
    MapWriter writer(store_, {caller.tenant, request.name()});
    uint64_t received = 0;
    while (reader->Read(&request) && request.has_chunk()) {
      for (const v1::PointSet& set : request.chunk().point_sets()) {
        response->set_skipped_points(response->skipped_points() + ImportPoints(set, writer));
        received += set.x_size();
      }
    }
    // A stream that is cut ends like one that is closed, so only the count tells that the map is whole.
    if (!request.has_total_points() || request.total_points() != received) {
      RefuseMapRequest(fmt::format("Nothing was saved: {} points came, and then not their count.", received));
    }
    ThrowIfFailed(caller.CheckToken());
    *response->mutable_info() = writer.Publish();
    LogSaved(response->info());
  });
}

grpc::Status MapService::ExportMap(grpc::ServerContext* context, const v1::ExportMapRequest* request,
                                   grpc::ServerWriter<v1::ExportMapResponse>* writer) {
  return transfers_.Answer(*context, Action::kReadMaps, [&](const Caller& caller) {
    const double resolution_m = request->resolution_m();
    if (resolution_m != 0 && !(resolution_m >= Thinner::kFinestM && resolution_m <= kTileSizeM)) {
      RefuseMapRequest(fmt::format("The resolution is {:g} m. It must be from {:g} to {:g} m, or 0 for every point.",
                                   resolution_m, Thinner::kFinestM, kTileSizeM));
    }
    const StoredMap map(store_, caller.tenant, request->map());
    v1::ExportMapResponse first;
    *first.mutable_info() = map.info();
    Send(caller, *writer, first);
    map.ForEachPart(resolution_m, [&](TileKey key, std::span<const TilePoint> points) {
      Send(caller, *writer, ExportPoints(key, points));
    });
  });
}

grpc::Status MapService::ListMaps(grpc::ServerContext* context, const v1::ListMapsRequest* request,
                                  v1::ListMapsResponse* response) {
  return others_.Answer(*context, Action::kReadMaps, [&](const Caller& caller) {
    if (!request->name().empty()) CheckMapName(request->name());
    for (const MapRecord& record : store_.ListMaps({caller.tenant, request->name()}))
      *response->add_maps() = DescribeMap(record);
  });
}

grpc::Status MapService::DeleteMap(grpc::ServerContext* context, const v1::DeleteMapRequest* request,
                                   v1::DeleteMapResponse* response) {
  return others_.Answer(*context, Action::kManage, [&](const Caller& caller) {
    CheckMapName(request->name());
    const Key map{caller.tenant, request->name()};
    response->set_versions(store_.DeleteMap(map, request->version()));
    if (response->versions() == 0) RefuseMissingMap(store_, map, request->version());
    Log(LogLevel::kInfo,
        fmt::format("Deleted {} versions of the map {}.", response->versions(), Quoted(request->name())));
    // The map is gone even if its space cannot be freed now.
    Answer([&] { store_.CollectGarbage(); });
  });
}

}  // namespace fleetlio
