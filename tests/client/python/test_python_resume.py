"""Tracks and watches through restarts and broken links."""

import signal

import fleetlio
import pytest
from feeding import EXTRINSIC, assert_same_poses, feed, mirror_of, only, positions, read_states
from fleetlio.v1.fleet_pb2 import TRACK_STATUS_FINISHED
from programs import PATIENCE_S, wait_until
from servers import Link, free_port

# Small enough that there are checkpoints before each break, and input after them.
SETTINGS = {"imu_from_lidar": EXTRINSIC, "map_deltas": True, "resend_buffer_bytes": 2 << 20}


def assert_survives(address, recording, cli, disturb):
    with fleetlio.Client(address) as client, client.track(**SETTINGS) as track:
        started = track.started
        feed(track, recording, slice(0, 15))
        outputs = read_states(track, 12)
        disturb()
        feed(track, recording, slice(15, 23))
        outputs += read_states(track, 8)
        # The first inputs are let go, so only a checkpoint can bring the run back.
        wait_until(lambda: track.link.kept_bytes < sum(sweep.points.nbytes for sweep in recording.sweeps[:23]))
        disturb()
        feed(track, recording, slice(23, None))
    outputs += track
    assert track.link.reconnections >= 2
    assert track.started is started
    assert_same_poses(outputs, cli)
    assert positions(mirror_of(outputs, keep_everything=True).points()) == positions(cli.map)
    assert [timing.time_ns for timing in only(fleetlio.SweepTiming, outputs)] == [s.stamp_ns for s in recording.sweeps]


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM], ids=["killed", "terminated"])
def test_each_output_comes_once_across_restarts(durable_server, recording, cli, how):
    assert_survives(durable_server.address, recording, cli, lambda: durable_server.restart(how))


def test_each_output_comes_once_across_a_stalled_and_a_cut_link(durable_server, recording, cli):
    with Link(durable_server.port) as link:
        disturbances = [link.cut, link.stall]
        assert_survives(link.address, recording, cli, lambda: disturbances.pop()())


def test_a_backlog_on_a_slow_uplink_is_not_taken_for_a_dead_link(durable_server, recording):
    with Link(durable_server.port) as link, fleetlio.Client(link.address) as client, client.track() as track:
        link.throttle(mbit_per_s=0.7)  # A cloud takes longer than any fixed keepalive would wait.
        feed(track, recording.heavy_start(sweeps=2, sweep_bytes=500_000))
        assert track.finish(timeout_s=PATIENCE_S).sweeps == 2
    assert link.connections == 1


def test_a_track_that_waits_for_its_server_keeps_its_input(durable_server, recording, cli):
    durable_server.stop()
    with fleetlio.Client(durable_server.address) as client:
        track = client.track(imu_from_lidar=EXTRINSIC, wait_for_server=True)
        feed(track, recording)
        wait_until(lambda: "unavailable" in track.link.problem)
        durable_server.start()
        track.finish()
    assert_same_poses(list(track), cli)


def test_a_live_track_drops_clouds_but_no_imu_sample_and_never_waits(durable_server, recording):
    with Link(durable_server.port) as link, fleetlio.Client(link.address) as client:
        with client.track(live=True, **SETTINGS) as track:
            link.down()
            wait_until(lambda: not track.link.connected)
            feed(track, recording)
            assert track.link.kept_bytes < SETTINGS["resend_buffer_bytes"] + 2 * recording.sweeps[0].points.nbytes
            link.up()
        assert 0 < track.link.dropped_clouds < len(recording.sweeps)
        assert track.summary.imu_samples == len(recording.samples)
        assert 0 < track.summary.poses <= len(recording.sweeps) - track.link.dropped_clouds


def test_a_newer_run_fences_out_the_older(client, recording, cli):
    with client.track("contested") as older, client.track("contested", imu_from_lidar=EXTRINSIC) as newer:
        with pytest.raises(fleetlio.AbortedError):
            list(older)
        with pytest.raises(fleetlio.AbortedError):
            feed(older, recording)
        older.close()
        feed(newer, recording)
    assert_same_poses(list(newer), cli)


def test_a_server_that_has_forgotten_the_track_ends_it(durable_server):
    with fleetlio.Client(durable_server.address) as client, client.track() as track:
        durable_server.arguments = []
        durable_server.restart()
        with pytest.raises(fleetlio.NotFoundError):
            list(track)
        track.close()


def test_tracks_and_watches_give_up_when_their_server_stays_away(durable_server):
    with fleetlio.Client(durable_server.address, reconnect_for_s=0.2) as client, client.watch() as watch:
        track = client.track().__enter__()
        durable_server.stop()
        for stream in (track, watch):
            with pytest.raises(fleetlio.UnavailableError, match=f"Gave up.*{durable_server.address}"):
                list(stream)


def test_a_first_call_fails_at_once():
    client = fleetlio.Client(f"127.0.0.1:{free_port()}", reconnect_for_s=1e9)
    for call in (client.list_maps, client.track().__enter__, client.watch().__enter__):
        with pytest.raises(fleetlio.UnavailableError, match=client.address):
            call()


def test_a_watch_reconnects_and_its_mirror_ends_with_the_robots_map(durable_server, recording):
    events = []

    def watch_until(condition):
        while not (events and condition(events[-1])):
            events.append(next(watch)[1])

    with fleetlio.Client(durable_server.address) as client, client.watch("robot", map_deltas=True) as watch:
        with client.track("robot", **SETTINGS) as track:
            feed(track, recording, slice(0, 15))
            watch_until(lambda event: isinstance(event, fleetlio.State))
            durable_server.restart()
            watch_until(lambda event: isinstance(event, fleetlio.WatchStarted))
            watch_until(lambda event: isinstance(event, fleetlio.MapDelta))
            feed(track, recording, slice(15, None))
        watch_until(lambda event: isinstance(event, fleetlio.TrackInfo) and event.status == TRACK_STATUS_FINISHED)
    assert positions(mirror_of(events).points()) == positions(mirror_of(track).points())
