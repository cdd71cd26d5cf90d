#pragma once

#include <absl/status/status.h>

#include <string>

#include "fleetlio/v1/tracking.pb.h"
#include "proto/cpp/scattered_bytes.h"

namespace fleetlio::codec {

// Parses requests as Protobuf does, except that a raw cloud's bytes stay where they are.
class RequestParser {
 public:
  // The results last until the next call, and while `wire`'s pieces do.
  absl::Status Parse(const ScatteredBytes& wire);

  const v1::TrackRequest& request() const { return request_; }
  // Stands for `request().cloud().raw().data()`.
  const ScatteredBytes& cloud_data() const { return cloud_data_; }

 private:
  bool ParseAroundCloudData(const ScatteredBytes& wire);

  v1::TrackRequest request_;
  ScatteredBytes cloud_data_;
  std::string scratch_;
};

}  // namespace fleetlio::codec
