"""Sends a simulated recording to a track, and compares what comes back with the command's results."""

import fleetlio
import numpy as np
from programs import PATIENCE_S

EXTRINSIC = "0.2 -0.1 0.15 0 0 0.707106781 0.707106781"


def steps(recording):
    """For each sweep, the arguments of `send_imu` for the samples until the next, and the sweep."""
    ends_ns = [sweep.arrival_ns for sweep in recording.sweeps[:-1]] + [np.inf]
    for start_ns, end_ns, sweep in zip([-np.inf, *ends_ns], ends_ns, recording.sweeps, strict=False):
        samples = [one for one in recording.samples if start_ns < one.arrival_ns <= end_ns]
        columns = [[getattr(one, name) for one in samples] for name in ("stamp_ns", "acceleration", "angular_velocity")]
        yield columns, sweep


def feed(track, recording, part=slice(None), cloud=lambda points: {"points": points}):
    for imu, sweep in list(steps(recording))[part]:
        track.send_imu(*imu)
        track.send_cloud(sweep.stamp_ns, **cloud(sweep.points))


def only(kind, outputs):
    return [output for output in outputs if isinstance(output, kind)]


def read_states(track, count):
    """The outputs up to that many states."""
    outputs = []
    while len(only(fleetlio.State, outputs)) < count:
        outputs.append(track.receive(timeout_s=PATIENCE_S))
        assert outputs[-1] is not None
    return outputs


def poses_of(outputs):
    poses = [state.odom_from_imu for state in only(fleetlio.State, outputs) if not state.predicted]
    return np.array([[*pose.translation, *pose.quaternion] for pose in poses])


def assert_same_poses(outputs, cli):
    """To the digits that the command writes."""
    times_ns = [int(line.split()[0].replace(".", "")) for line in cli.tum.splitlines() if not line.startswith("#")]
    assert [state.time_ns for state in only(fleetlio.State, outputs) if not state.predicted] == times_ns
    np.testing.assert_allclose(poses_of(outputs), cli.poses[:, 1:], rtol=0, atol=1e-6)


def mirror_of(outputs, **options):
    mirror = fleetlio.MapMirror(**options)
    for delta in only(fleetlio.MapDelta, outputs):
        mirror.apply(delta)
    return mirror


def positions(points):
    return {tuple(row) for row in points[:, :3].astype(float).tolist()}
