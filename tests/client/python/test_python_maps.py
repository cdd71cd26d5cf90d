"""Maps, trajectories, hints and watching."""

import asyncio

import fleetlio
import numpy as np
import pytest
from feeding import EXTRINSIC, feed, only, poses_of, read_states

UTM = np.array([691_234.567, 5_334_567.891, 512.345, 0])


@pytest.fixture(scope="module")
def mapper(client, recording):
    with client.track("mapper", imu_from_lidar=EXTRINSIC, record_map=True) as track:
        feed(track, recording)
    assert client.save_map(track.id, "site").track_id == "mapper"
    return list(track.states())


def test_an_imported_map_keeps_its_millimetres_far_from_the_origin(client):
    grid = np.stack(np.meshgrid(np.arange(300) * 0.5, np.arange(300) * 0.5, [1.0], [7.0]), -1).reshape(-1, 4)
    points = np.concatenate([grid, grid[:10] + np.array([20_000, 0, 0, 0])]) + UTM
    info = client.import_map("far", np.concatenate([points, [[np.nan, 0, np.inf, 0]]]))
    assert (info.map.version, info.points) == (1, len(points))
    exported = client.export_map("far")
    ordered = [array[np.lexsort(np.round((array - UTM)[:, :2] * 2).T)] for array in (exported, points)]
    np.testing.assert_allclose(*ordered, rtol=0, atol=2e-3)
    assert 0 < len(client.export_map("far", resolution_m=4)) < len(points) / 10

    with pytest.raises(ValueError, match="A map is N x 3"):
        client.import_map("far", np.rec.fromarrays(points.T))
    client.import_map("far", points[:100, :3])
    assert [info.map.version for info in client.list_maps("far")] == [1, 2]
    assert client.delete_map("far") == 2
    with pytest.raises(fleetlio.NotFoundError, match="far"):
        client.export_map("far")


def test_a_trajectory_comes_by_kind_and_by_time(client, mapper):
    part = client.trajectory("mapper", start_time_ns=mapper[5].time_ns, end_time_ns=mapper[9].time_ns)
    np.testing.assert_array_equal(part.poses, poses_of(mapper[5:9]))
    assert len(client.trajectory("mapper", "loop-closed")) == len(mapper)
    assert client.trajectory("mapper", end_time_ns=0).poses.shape == (0, 7)


def test_a_robot_localises_in_a_saved_map(client, recording, mapper):
    with client.track("second", imu_from_lidar=EXTRINSIC, localize_in="site") as track:
        track.send_pose_hint(np.eye(4), radius_m=3)
        feed(track, recording)
    assert track.started.localize_in.version == 1
    assert not only(fleetlio.MapMoved, track)[0].loop_closed
    assert np.abs(track.state.map_from_imu.matrix - mapper[-1].map_from_imu.matrix).max() < 0.05
    client.delete_track("second")
    assert "second" not in [info.track_id for info in client.list_tracks()]


def test_an_operators_hint_goes_back_as_the_robots_next_input(client, recording, mapper):
    with client.track("hinted", imu_from_lidar=EXTRINSIC, localize_in="site") as track:
        feed(track, recording, slice(0, 25))
        read_states(track, 23)
        assert track.state.map_from_odom is not None
        client.send_pose_hint("hinted", [500, 0, 0, 0, 0, 0, 1], radius_m=1)
        feed(track, recording, slice(25, 27))
        read_states(track, 3)  # The last of these comes after the hint was offered.
        feed(track, recording, slice(27, None))
    assert any(state.map_from_odom is None for state in track.states())


def test_an_asyncio_watch_loses_nothing_to_a_cancelled_read(client):
    async def main():
        async with fleetlio.AsyncClient(client.address) as other, other.watch("late") as watch:
            assert isinstance((await anext(watch))[1], fleetlio.WatchStarted)
            with pytest.raises(asyncio.TimeoutError):
                await asyncio.wait_for(anext(watch), 0.01)
            async with other.track("late") as track:
                track_id, event = await anext(watch)
                assert (track_id, event.estimator) == ("late", track.started.estimator)
                await watch.close()
                assert [pair async for pair in watch] == []

    asyncio.run(main())
