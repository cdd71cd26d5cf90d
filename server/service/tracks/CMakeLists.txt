fleetlio_library(fleetlio_tracks
  SOURCES
    backend.cc
    cloud_reader.cc
    engine.cc
    event_log.cc
    event_merger.cc
    fleet.cc
    letters.cc
    live_limits.cc
    live_track.cc
    open_track.cc
    outbox.cc
    pose_buffer.cc
    relay.cc
    replica.cc
    run.cc
    run_head.cc
    throttle.cc
    track_archive.cc
    track_protocol.cc
    track_writer.cc
    watch.cc
    wire.cc
  PUBLIC fleetlio_access fleetlio_codec fleetlio_insight fleetlio_store fleetlio_tracker)
# One unit, because the headers of Eigen and Protobuf cost more than the code.
set_target_properties(fleetlio_tracks PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
