#pragma once

namespace fleetlio {

// What an operator chooses about a server's tracks.
struct TrackPolicy {
  int max_tracks = 256;
  int max_tenant_tracks = 0;        // 0 for no limit but the server's
  int max_track_memory_mib = 2048;  // one track's maps and keyframes
  double max_live_mib_per_s = 256;
  int max_live_requests_per_s = 5000;
  double checkpoint_interval_s = 5;
  double max_live_delay_s = 0.25;  // a live track's cloud that has waited longer is dropped
  double idle_timeout_s = 3600;    // a track that has had no input for this long expires
  double retention_s = 0;          // an ended track is deleted after this long; 0 means never
  double finish_timeout_s = 30;    // for which a summary waits for the store
};

}  // namespace fleetlio
