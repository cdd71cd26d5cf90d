#include "client/cpp/maps.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "client/cpp/connection.h"
#include "fleetlio/v1/maps.grpc.pb.h"

namespace fleetlio::client {
namespace {

constexpr size_t kChunkPoints = 1 << 16;
// A 32-bit offset from the nearest multiple of this is exact to 0.03 mm.
constexpr double kOriginStepM = 2048;

v1::MapChunk Pack(std::span<const MapPoint> points) {
  const auto origin_near = [](double x) { return std::isfinite(x) ? std::round(x / kOriginStepM) * kOriginStepM : 0; };
  v1::MapChunk chunk;
  std::map<std::array<double, 3>, v1::PointSet*> sets;
  for (const MapPoint& point : points) {
    const std::array origin{origin_near(point.x), origin_near(point.y), origin_near(point.z)};
    v1::PointSet*& set = sets[origin];
    if (set == nullptr) {
      set = chunk.add_point_sets();
      set->mutable_origin()->set_x(origin[0]);
      set->mutable_origin()->set_y(origin[1]);
      set->mutable_origin()->set_z(origin[2]);
    }
    set->add_x(static_cast<float>(point.x - origin[0]));
    set->add_y(static_cast<float>(point.y - origin[1]));
    set->add_z(static_cast<float>(point.z - origin[2]));
    set->add_intensity(point.intensity);
  }
  return chunk;
}

// Stops at the first write that fails: the call's status says why.
void SendMap(const std::string& name, const std::function<std::vector<MapPoint>()>& next_points,
             grpc::ClientWriter<v1::ImportMapRequest>& writer) {
  v1::ImportMapRequest request;
  request.set_name(name);
  if (!writer.Write(request)) return;
  uint64_t total = 0;
  for (std::vector<MapPoint> points = next_points(); !points.empty(); points = next_points()) {
    for (size_t first = 0; first < points.size(); first += kChunkPoints) {
      *request.mutable_chunk() = Pack(std::span(points).subspan(first, std::min(kChunkPoints, points.size() - first)));
      if (!writer.Write(request)) return;
    }
    total += points.size();
  }
  request.set_total_points(total);
  writer.WriteLast(request, {});
}

}  // namespace

absl::StatusOr<v1::MapInfo> Maps::Save(const std::string& track_id, const std::string& name) const {
  v1::SaveMapRequest request;
  request.set_track_id(track_id);
  request.set_name(name);
  const auto context = connection_->NewContext();
  v1::SaveMapResponse response;
  const grpc::Status status = v1::MapService::Stub(connection_->channel()).SaveMap(context.get(), request, &response);
  return ToResult(status, response.info());
}

absl::StatusOr<v1::ImportMapResponse> Maps::Import(const std::string& name,
                                                   const std::function<std::vector<MapPoint>()>& next_points) const {
  v1::MapService::Stub stub(connection_->OpenUploadChannel());
  const auto context = connection_->NewContext();
  v1::ImportMapResponse response;
  const auto writer = stub.ImportMap(context.get(), &response);
  SendMap(name, next_points, *writer);
  const grpc::Status status = writer->Finish();
  return ToResult(status, response);
}

absl::Status Maps::Export(const v1::ExportMapRequest& request, const std::function<void(const v1::MapInfo&)>& on_info,
                          const std::function<void(std::span<const MapPoint>)>& on_points) const {
  bool is_first = true;
  return ExportMessages(request, [&](const v1::ExportMapResponse& response) {
    if (std::exchange(is_first, false)) {
      if (!response.has_info()) return absl::InternalError("The server did not begin by describing the map.");
      on_info(response.info());
    }
    for (const v1::PointSet& set : response.chunk().point_sets()) {
      const absl::StatusOr<std::vector<MapPoint>> points = PointsOf(set);
      if (!points.ok()) return points.status();
      on_points(*points);
    }
    return absl::OkStatus();
  });
}

absl::Status Maps::ExportMessages(const v1::ExportMapRequest& request,
                                  const std::function<absl::Status(const v1::ExportMapResponse&)>& on_response) const {
  v1::MapService::Stub stub(connection_->channel());
  const auto context = connection_->NewContext();
  const auto reader = stub.ExportMap(context.get(), request);
  for (v1::ExportMapResponse response; reader->Read(&response);) {
    if (absl::Status status = on_response(response); !status.ok()) return status;
  }
  return ToStatus(reader->Finish());
}

absl::StatusOr<std::vector<v1::MapInfo>> Maps::List(const std::string& name) const {
  v1::ListMapsRequest request;
  request.set_name(name);
  v1::ListMapsResponse response;
  const grpc::Status status = connection_->AskStore(&v1::MapService::Stub::ListMaps, request, response);
  return ToResult(status, std::vector(response.maps().begin(), response.maps().end()));
}

absl::StatusOr<uint32_t> Maps::Delete(const std::string& name, uint32_t version) const {
  v1::DeleteMapRequest request;
  request.set_name(name);
  request.set_version(version);
  v1::DeleteMapResponse response;
  const grpc::Status status = connection_->AskStore(&v1::MapService::Stub::DeleteMap, request, response);
  return ToResult(status, response.versions());
}

}  // namespace fleetlio::client
