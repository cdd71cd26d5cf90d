"""Tracks on a server that stays up."""

import asyncio
import threading

import fleetlio
import numpy as np
import pytest
from containers import Encoder
from drives import Sweep
from feeding import EXTRINSIC, assert_same_poses, feed, mirror_of, only, poses_of, positions, steps
from numpy.lib.recfunctions import structured_to_unstructured


def run(client, recording, cloud=lambda points: {"points": points}, **settings):
    with client.track(imu_from_lidar=EXTRINSIC, **settings) as track:
        feed(track, recording, cloud=cloud)
    return list(track), track.summary


def test_gives_the_commands_poses_and_map(client, recording, cli):
    outputs, summary = run(client, recording, map_deltas=True, compact=False)
    assert_same_poses(outputs, cli)
    assert positions(mirror_of(outputs, keep_everything=True).points()) == positions(cli.map)
    assert summary.sweeps == len(only(fleetlio.SweepTiming, outputs)) == len(recording.sweeps)
    last = only(fleetlio.State, outputs)[-1]
    assert last.health is fleetlio.Health.TRACKING
    assert np.linalg.eigvalsh(last.covariance).min() > 0
    assert last.map_from_imu is None


def plain(points):
    return {"points": structured_to_unstructured(points[["x", "y", "z", "intensity"]], float), "times": points["time"]}


def recast(points, **types):
    return {"points": points.astype([(name, types.get(name, points.dtype[name])) for name in points.dtype.names])}


FORMS = {
    "plain with times": plain,
    "plain in column order": lambda points: {
        **plain(points),
        "points": np.asfortranarray(plain(points)["points"][:, :3]),
    },
    "organised": lambda points: {
        "points": points[: len(points) // 2 * 2].reshape(2, -1) if len(points) % 2 == 0 else points
    },
    "big-endian": lambda points: {"points": points.astype(points.dtype.newbyteorder(">"))},
    "mixed byte orders and text": lambda points: recast(points, x=">f8", intensity="U4"),
    "strided": lambda points: {"points": np.repeat(points, 2)[::2]},
    "PointCloud2": lambda points: {"points": Encoder(2).cloud(Sweep(0, 0, points))},
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_cloud_gives_the_same_poses(client, recording, cli, form):
    assert_same_poses(run(client, recording, FORMS[form])[0], cli)


def test_one_thread_reads_while_another_sends(client, recording, cli):
    with client.track(imu_from_lidar=EXTRINSIC) as track:
        sender = threading.Thread(target=lambda: (feed(track, recording), track.finish()))
        sender.start()
        assert_same_poses(list(track.states()), cli)
        sender.join()


def test_asyncio_gives_the_same_poses(client, recording, cli):
    async def send(track):
        for imu, sweep in steps(recording):
            await track.send_imu(*imu)
            await track.send_cloud(sweep.stamp_ns, sweep.points)
        await track.finish()

    async def main():
        async with fleetlio.AsyncClient(client.address) as other:
            async with other.track(imu_from_lidar=EXTRINSIC, resend_buffer_bytes=1 << 20) as track:
                with pytest.raises(asyncio.TimeoutError):
                    await asyncio.wait_for(anext(track.states()), 0.01)
                sender = asyncio.create_task(send(track))
                states = [state async for state in track.states()]
                await sender
            return states, await other.trajectory(track.id)

    states, trajectory = asyncio.run(main())
    assert_same_poses(states, cli)
    np.testing.assert_array_equal(trajectory.poses, poses_of(states))
    assert trajectory.times_ns.tolist() == [state.time_ns for state in states]


def test_sending_everything_through_a_small_buffer_before_reading_loses_nothing(client, recording, cli):
    settings = {"predicted_states": True, "registered_sweep_resolution_m": 0.05, "resend_buffer_bytes": 400_000}
    outputs, _ = run(client, recording, **settings)
    assert_same_poses(outputs, cli)
    assert any(state.predicted for state in only(fleetlio.State, outputs))
    assert len(only(fleetlio.RegisteredSweep, outputs)[-1].points) > 1000


def test_a_track_that_is_never_read_finishes_and_a_late_reader_is_told(client, recording, cli):
    with fleetlio.Client(client.address, max_unread_bytes=5000).track(imu_from_lidar=EXTRINSIC) as track:
        feed(track, recording)
    np.testing.assert_allclose(track.state.odom_from_imu.translation, cli.poses[-1, 1:4], atol=1e-6)
    with pytest.raises(fleetlio.DataLossError, match="max_unread_bytes"):
        track.receive()
    assert 0 < len(list(track.states())) < 10


def test_the_mirror_holds_the_servers_working_map_and_packing_keeps_it_exact(client, recording):
    settings = {"map_deltas": True, "options": {"map.max_cells": 1000}}
    outputs, summary = run(client, recording, **settings)
    assert sum(len(delta.removed) for delta in only(fleetlio.MapDelta, outputs)) > 0
    mirror = mirror_of(outputs)
    assert len(mirror) == summary.map_points < len(mirror_of(outputs, keep_everything=True))
    packed, _ = run(client, recording, map_delta_resolution_m=1 / 1024, **settings)
    assert positions(mirror_of(packed).points()) == positions(mirror.points())
    with pytest.raises(fleetlio.DataLossError, match="came after"):
        mirror.apply(only(fleetlio.MapDelta, outputs)[3])


def with_times(points, name, times):
    fields = {field: points[field] for field in points.dtype.names if field != "time"} | {name: times}
    return np.rec.fromarrays(list(fields.values()), names=list(fields))


TIMES = {
    "seconds from the stamp": lambda points, _: points,
    "nanoseconds from the stamp": lambda points, _: with_times(points, "t", (points["time"] * 1e9).astype("u4")),
    "absolute seconds": lambda points, ns: with_times(points, "timestamp", points["time"].astype("f8") + ns / 1e9),
    "absolute nanoseconds": lambda points, ns: with_times(points, "Time", (points["time"] * 1e9).astype("u8") + ns),
    "another clock": lambda points, _: with_times(points, "time", points["time"].astype("f8") * 1e3 + 7e6),
}


@pytest.mark.parametrize("times", TIMES)
def test_compact_clouds_track_as_raw_ones_do(client, recording, cli, times):
    recording = recording.copy()
    for sweep in recording.sweeps:
        sweep.points = TIMES[times](sweep.points, sweep.stamp_ns)
        sweep.points["x"][100:107] = np.nan
    outputs, summary = run(client, recording, compact=fleetlio.CompactOptions(max_bytes=10_000))
    counts = {diagnostic.code: diagnostic.count for diagnostic in summary.diagnostics}
    assert counts["non_finite_points"] == 7 * len(recording.sweeps)
    assert ("point_time_clock" in counts) == (times == "another clock")
    assert any("thins its clouds" in diagnostic.message for diagnostic in summary.diagnostics)
    assert np.abs([state.time_ns / 1e9 for state in only(fleetlio.State, outputs)] - cli.poses[:, 0]).max() < 1e-3
    assert np.abs(poses_of(outputs) - cli.poses[:, 1:]).max() < 0.03


def test_a_cloud_that_cannot_be_compacted_is_diagnosed_by_the_server(client, recording):
    cloud = Encoder(2).cloud(recording.sweeps[0])
    cloud.data = cloud.data[:-100]
    with client.track(compact=True) as track:
        track.send_cloud(10**9, cloud)
        track.send_cloud(2 * 10**9, np.zeros((0, 3)))
    assert {"unreadable_cloud", "empty_cloud"} <= {diagnostic.code for diagnostic in track.summary.diagnostics}


def test_a_track_without_poses_logs_why(client, caplog):
    with client.track("numb") as track:
        track.send_cloud(10**9, [])
    assert "empty_cloud" in {diagnostic.code for diagnostic in track.summary.diagnostics}
    assert track.state is None
    assert "Track 'numb': [no_imu]" in caplog.text


def test_a_closed_client_makes_no_more_calls(client):
    closed = fleetlio.Client(client.address)
    closed.close()
    for call in (closed.list_maps, closed.track().__enter__, closed.watch().__enter__):
        with pytest.raises(fleetlio.CancelledError, match="client is closed"):
            call()


def test_a_refused_setting_is_raised_on_entering(client):
    with pytest.raises(fleetlio.InvalidArgumentError, match=r"map\.radius"), client.track(options={"map.radiu": 9}):
        pass
    with pytest.raises(fleetlio.NotFoundError), client.track(localize_in="nowhere"):
        pass


def test_a_wrong_argument_is_named_and_leaves_the_track_as_it_was(client, recording, cli):
    with client.track(imu_from_lidar=EXTRINSIC, options={"imu.estimate_time_offset": True}) as track:
        with pytest.raises(TypeError, match="whole nanoseconds"):
            track.send_imu(1.5, [0, 0, 9.8], [0, 0, 0])
        with pytest.raises(ValueError, match=r"\(2, 3\)"):
            track.send_imu([1, 2], np.zeros((3, 2)), np.zeros((3, 2)))
        with pytest.raises(ValueError, match=r"\(3, 100\)"):
            track.send_cloud(1, np.zeros((3, 100)))
        with pytest.raises(ValueError, match="one for each point"):
            track.send_cloud(1, np.zeros((100, 3)), times=np.zeros(99))
        with pytest.raises(ValueError, match="one stamp, not 100"):
            track.send_cloud(np.arange(100), np.zeros((100, 3)))
        with pytest.raises(TypeError, match="must be numbers"):
            track.send_cloud(1, np.zeros((2, 3)), times=[0.0, None])
        with pytest.raises(ValueError, match="This one has: a, b"):
            track.send_cloud(1, np.zeros(5, [("a", "f4"), ("b", "f4")]))
        feed(track, recording)
    assert_same_poses(list(track), cli)
    with pytest.raises(fleetlio.FailedPreconditionError, match="finished"):
        track.send_cloud(1, np.ones((5, 3)))


def test_closing_wakes_a_reader(client):
    with client.track() as track:
        with pytest.raises(TimeoutError):
            list(iter(lambda: track.receive(timeout_s=0.01), None))
        threading.Timer(0.01, track.close).start()
        with pytest.raises(fleetlio.CancelledError):
            list(track)
