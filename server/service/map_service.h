#pragma once

#include "fleetlio/v1/maps.grpc.pb.h"
#include "server/service/blocking_call.h"
#include "server/service/tracks/track_resources.h"
#include "server/store/store.h"

namespace fleetlio {

class MapService final : public v1::MapService::Service {
 public:
  MapService(const Access& access, const TrackResources& resources);

 private:
  grpc::Status SaveMap(grpc::ServerContext* context, const v1::SaveMapRequest* request,
                       v1::SaveMapResponse* response) override;
  grpc::Status ImportMap(grpc::ServerContext* context, grpc::ServerReader<v1::ImportMapRequest>* reader,
                         v1::ImportMapResponse* response) override;
  grpc::Status ExportMap(grpc::ServerContext* context, const v1::ExportMapRequest* request,
                         grpc::ServerWriter<v1::ExportMapResponse>* writer) override;
  grpc::Status ListMaps(grpc::ServerContext* context, const v1::ListMapsRequest* request,
                        v1::ListMapsResponse* response) override;
  grpc::Status DeleteMap(grpc::ServerContext* context, const v1::DeleteMapRequest* request,
                         v1::DeleteMapResponse* response) override;

  const TrackResources resources_;
  Store& store_;
  // Apart, so that transfers that have stalled cannot keep a robot from saving its map.
  CallGate transfers_;
  CallGate saves_;
  CallGate others_;
};

}  // namespace fleetlio
