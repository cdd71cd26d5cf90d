"""What a server cannot be made to show on demand, and properties of the small parts."""

import re
import zlib

import fleetlio
import numpy as np
import pytest
from fleetlio import _columns
from fleetlio._compact import CompactEncoder
from fleetlio._inputs import raw_cloud
from fleetlio._resend_buffer import ResendBuffer
from fleetlio._thinning import Thinning
from fleetlio.v1 import sensors_pb2
from fleetlio.v1.tracking_pb2 import Acknowledgement, DroppedCloud, TrackRequest
from programs import ROOT

CLOUD = bytes(100)


def send_all(buffer):
    sent = {}
    while buffer.has_unsent():
        sequence, sent[sequence] = buffer.take_unsent()
    return sent


def dropped(sequence, time_ns):
    return TrackRequest(dropped_cloud=DroppedCloud(input_sequence=sequence, time_ns=time_ns)).SerializeToString()


def test_a_full_buffer_waits_for_an_acknowledgement():
    buffer = ResendBuffer(150, live=False)
    assert [buffer.offer(CLOUD, 1) for _ in range(3)] == [True, True, False]
    buffer.acknowledge(Acknowledgement(input_sequence=1))
    assert buffer.offer(CLOUD, 3)
    assert list(send_all(buffer)) == [2, 3]


def test_a_full_live_buffer_drops_the_oldest_cloud_that_was_never_sent():
    buffer = ResendBuffer(250, live=True)
    buffer.offer(CLOUD, 10)
    send_all(buffer)
    buffer.disconnect()
    for data, time_ns in ((b"imu", None), (CLOUD, 30), (CLOUD, 40), (CLOUD, 50)):
        assert buffer.offer(data, time_ns)
    buffer.restart_at(1)
    assert send_all(buffer) == {1: CLOUD, 2: b"imu", 3: dropped(3, 30), 4: CLOUD, 5: CLOUD}
    buffer.offer(CLOUD, 60)
    buffer.offer(b"imu")
    assert send_all(buffer) == {6: dropped(6, 60), 7: b"imu"}


def test_a_cloud_that_the_server_dropped_is_not_sent_again():
    buffer = ResendBuffer(1000, live=True)
    buffer.offer(CLOUD, 10)
    send_all(buffer)
    buffer.leave_out(DroppedCloud(input_sequence=1, time_ns=10))
    buffer.restart_at(1)
    assert send_all(buffer) == {1: dropped(1, 10)}
    assert buffer.size_bytes == len(dropped(1, 10))


def test_while_the_store_fails_a_live_buffer_forgets_what_it_sent_and_a_break_is_data_loss():
    buffer = ResendBuffer(250, live=True)
    buffer.acknowledge(Acknowledgement(store_problem="The disk is full."))
    for sequence in range(1, 6):
        buffer.offer(CLOUD, sequence)
        assert send_all(buffer) == {sequence: CLOUD}
    with pytest.raises(fleetlio.DataLossError, match="inputs 1 to 2"):
        buffer.restart_at(1)
    buffer.restart_at(3)
    assert list(send_all(buffer)) == [3, 4, 5]

    # The store is back, so what has been sent is kept again.
    buffer.offer(CLOUD, 6)
    buffer.restart_at(3)
    assert send_all(buffer) == {3: CLOUD, 4: CLOUD, 5: CLOUD, 6: dropped(6, 6)}


def test_a_server_that_is_ahead_of_the_client_is_data_loss():
    buffer = ResendBuffer(1000, live=False)
    buffer.offer(CLOUD, 1)
    with pytest.raises(fleetlio.DataLossError, match="input 3"):
        buffer.restart_at(3)
    buffer.restart_at(2)
    assert buffer.size_bytes == 0


def test_each_status_of_the_api_has_its_class_and_no_other_does():
    errors = (ROOT / "docs/api.md").read_text().partition("## Errors")[2]
    statuses = set(re.findall(r"`([A-Z_]+)`", errors))
    classes = [kind for kind in fleetlio.FleetlioError.__subclasses__() if kind.__name__ in fleetlio.__all__]
    assert {kind.code.name for kind in classes} == statuses | {"CANCELLED"}


def test_columns_are_protobufs_varints_and_survive_the_round_trip():
    assert zlib.decompress(_columns.pack(np.array([[1, -1], [150, 150]], np.int32))) == bytes([2, 3, 0xAC, 2, 0])
    random = np.random.default_rng(1)
    for count in (0, 1, 1000):
        columns = random.integers(-(2**31), 2**31, (4, count), np.int32) >> random.integers(0, 32, count, np.int32)
        np.testing.assert_array_equal(_columns.unpack(_columns.pack(columns), 4, count), columns)


@pytest.mark.parametrize(
    "varints", [b"", b"\1", b"\1\1\1", b"\1\1\x80", b"\1" + b"\x80" * 5 + b"\1", bytes(10**6)], ids=len
)
def test_damaged_columns_are_refused(varints):
    with pytest.raises(fleetlio.DataLossError):
        _columns.unpack(zlib.compress(varints), 2, 1)


def test_a_compact_cloud_without_times_fits_its_budget_and_keeps_its_order():
    azimuths = np.linspace(-3, 3, 50_000)
    ranges = np.random.default_rng(2).uniform(5, 50, len(azimuths))
    points = ranges[:, None] * np.stack([np.cos(azimuths), np.sin(azimuths), np.zeros_like(azimuths)], 1)
    cloud = CompactEncoder(fleetlio.CompactOptions(max_bytes=20_000), {}).encode(raw_cloud(points, None), 0)
    assert 15_000 < len(cloud.data) <= 20_000
    assert cloud.times == sensors_pb2.COMPACT_TIMES_UNSPECIFIED
    assert (np.diff(_columns.unpack(cloud.data, 3, cloud.count)[1]) > 0).all()


def test_poses_compose_and_convert_as_their_matrices_do():
    random = np.random.default_rng(3)
    half_turns = [[0, 0, 0, *axis, 0] for axis in np.eye(3)]
    others = [[*random.normal(size=3), *(q / np.linalg.norm(q))] for q in random.normal(size=(50, 4))]
    poses = [fleetlio.Pose.of(numbers) for numbers in half_turns + others]
    for a, b in zip(poses, reversed(poses), strict=True):
        np.testing.assert_allclose((a @ b.inverse()).matrix, a.matrix @ np.linalg.inv(b.matrix), atol=1e-12)
        np.testing.assert_allclose(fleetlio.Pose.of(a.matrix[:3]).matrix, a.matrix, atol=1e-12)
    quarter_turn = fleetlio.Pose.of("1, 0, 0, 0, 0, 0.7071, 0.7071")
    np.testing.assert_allclose(quarter_turn @ np.array([[1.0, 0, 0]]), [[1, 1, 0]], atol=1e-12)


def test_a_pose_takes_lists_and_names_what_it_cannot_take():
    assert fleetlio.Pose([1, 2, 3], [0, 0, 0, 1]).inverse().translation.tolist() == [-1, -2, -3]
    with pytest.raises(ValueError, match=r"Pose\.of"):
        fleetlio.Pose(np.eye(4))
    with pytest.raises(ValueError, match=r"points\[:, :3\]"):
        fleetlio.Pose() @ np.zeros((9, 4))


@pytest.mark.parametrize("pose", [[0] * 7, [1, 2, 3], np.diag([1, 1, -1, 1]), 2 * np.eye(4)[:3], [np.nan] * 7])
def test_what_is_not_rigid_is_no_pose(pose):
    with pytest.raises(ValueError, match=r"not a rotation|A pose is"):
        fleetlio.Pose.of(pose)


def test_thinning_quietens_a_wall_keeps_its_edge_and_favours_far_points():
    azimuths = np.linspace(-0.7, 0.7, 2000)
    true_ranges = np.where(azimuths < 0.5, 5, 50) / np.cos(azimuths)
    ranges = true_ranges + np.random.default_rng(4).normal(0, 0.02, len(azimuths))
    xyz = (ranges * [np.cos(azimuths), np.sin(azimuths), 0 * azimuths]).astype("f4")
    picked, averaged = Thinning(xyz, None, 0, keep_order=False).pick(500, average=True)
    assert np.std(averaged - true_ranges[picked]) < 0.012
    assert np.abs(averaged - true_ranges[picked]).max() < 0.08
    is_far, is_picked = azimuths > 0.5, np.isin(np.arange(len(azimuths)), picked)
    favour = is_picked[is_far].mean() / is_picked[~is_far].mean()
    assert favour == pytest.approx(ranges[is_far].mean() / (2 * ranges.mean()), rel=0.05)
