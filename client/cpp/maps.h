#pragma once

#include <absl/status/statusor.h>

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "client/cpp/map_point.h"
#include "fleetlio/v1/maps.pb.h"

namespace fleetlio::client {

class Connection;

// A server's stored maps. Each call blocks until it is done, and runs the functions that it is given on the caller's
// thread. If one of those throws, the call is cancelled and the exception passes on.
class Maps {
 public:
  // `track_id` was started with `record_map`, and has ended.
  absl::StatusOr<v1::MapInfo> Save(const std::string& track_id, const std::string& name) const;

  // Calls `next_points` until it gives none. The points may come in any order, and may be UTM-sized.
  absl::StatusOr<v1::ImportMapResponse> Import(const std::string& name,
                                               const std::function<std::vector<MapPoint>()>& next_points) const;

  // Calls `on_info` once, then `on_points` for each part of the map. After an error the points are not the whole map.
  absl::Status Export(const v1::ExportMapRequest& request, const std::function<void(const v1::MapInfo&)>& on_info,
                      const std::function<void(std::span<const MapPoint>)>& on_points) const;
  // The same as the server sends it. An error from `on_response` ends the call, and is its result.
  absl::Status ExportMessages(const v1::ExportMapRequest& request,
                              const std::function<absl::Status(const v1::ExportMapResponse&)>& on_response) const;

  // The versions of one map, or with no name those of all.
  absl::StatusOr<std::vector<v1::MapInfo>> List(const std::string& name = {}) const;

  // Version 0 means all. Returns how many were deleted.
  absl::StatusOr<uint32_t> Delete(const std::string& name, uint32_t version = 0) const;

 private:
  friend class Client;

  explicit Maps(std::shared_ptr<const Connection> connection) : connection_(std::move(connection)) {}

  std::shared_ptr<const Connection> connection_;
};

}  // namespace fleetlio::client
