"""A run's errors against the ground truth, beyond ATE."""

import numpy as np
from runs import Array, Run
from scipy.spatial.transform import Rotation, Slerp
from sequences import prepare


def interpolated(times: Array, known_times: Array, values: Array) -> Array:
    return np.column_stack([np.interp(times, known_times, column) for column in values.T])


def speed_errors(name: str, result: Run) -> Array:
    truth = np.loadtxt(prepare(name).truth)
    velocities = np.gradient(truth[:, 1:4], truth[:, 0], axis=0)
    true_speeds = np.linalg.norm(interpolated(result.states["time"], truth[:, 0], velocities), axis=1)
    return np.asarray(np.linalg.norm(result.columns("vx vy vz"), axis=1) - true_speeds)


def normalised_motion_errors(name: str, result: Run, poses_apart: int) -> Array:
    """Errors of position and rotation between two poses, over the deviations that their two covariances add up to."""
    truth = np.loadtxt(prepare(name).truth)
    inside = (result.states["time"] >= truth[0, 0]) & (result.states["time"] <= truth[-1, 0])
    times, positions = result.states["time"][inside], result.columns("x y z")[inside]
    true_rotations = Slerp(truth[:, 0], Rotation.from_quat(truth[:, 4:8]))(times)
    odom_from_world = Rotation.from_quat(result.columns("qx qy qz qw")[inside]) * true_rotations.inv()
    true_positions = interpolated(times, truth[:, 0], truth[:, 1:4])
    variances = result.columns(" ".join(f"cov_{axis}{axis}" for axis in range(6)))[inside]

    later, earlier = slice(poses_apart, None), slice(None, -poses_apart)
    true_steps = odom_from_world[earlier].apply(true_positions[later] - true_positions[earlier])
    turn_errors = (odom_from_world[later] * odom_from_world[earlier].inv()).as_rotvec()
    errors = np.hstack([positions[later] - positions[earlier] - true_steps, turn_errors])
    return np.asarray(errors / np.sqrt(variances[later] + variances[earlier]))


def tilt_degrees(name: str, result: Run) -> float:
    """Between where the poses and the truth put the vertical, seen from the IMU, on average."""
    truth = np.loadtxt(prepare(name).truth)
    times = np.clip(result.states["time"], truth[0, 0], truth[-1, 0])
    true_up = Slerp(truth[:, 0], Rotation.from_quat(truth[:, 4:8]))(times).inv().apply([0, 0, 1])
    up = Rotation.from_quat(result.columns("qx qy qz qw")).inv().apply([0, 0, 1])
    return float(np.degrees(np.linalg.norm((up - true_up).mean(axis=0))))


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
