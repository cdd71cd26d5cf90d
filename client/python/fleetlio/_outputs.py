"""What tracks and watches give. Messages that hold geometry become NumPy; the others stay as the API has them."""

from __future__ import annotations

import enum
from dataclasses import dataclass
from typing import TYPE_CHECKING, Sequence, Union

import numpy as np

from fleetlio._points import read_packed_points, read_point_set
from fleetlio._pose import Pose, read_pose, read_vector
from fleetlio.v1 import fleet_pb2, state_pb2, tracking_pb2

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from fleetlio._pose import Floats


class Health(enum.IntEnum):
    """How far a state can be trusted."""

    UNSPECIFIED = state_pb2.HEALTH_UNSPECIFIED
    INITIALIZING = state_pb2.HEALTH_INITIALIZING
    TRACKING = state_pb2.HEALTH_TRACKING
    DEGRADED = state_pb2.HEALTH_DEGRADED
    LOST = state_pb2.HEALTH_LOST

    @classmethod
    def _missing_(cls, value: object) -> Health:
        return cls.UNSPECIFIED  # From a newer server.


@dataclass(frozen=True, eq=False)
class State:
    """The robot at one instant."""

    time_ns: int
    predicted: bool
    """Whether it rests on the IMU alone since the last LiDAR correction."""
    odom_from_imu: Pose
    map_from_odom: Pose | None
    """None while the track has no place in a map."""
    linear_velocity: Floats
    """Of the IMU, in `odom`, in m/s."""
    angular_velocity: Floats
    """In `imu`, in rad/s."""
    gyroscope_bias: Floats
    accelerometer_bias: Floats
    covariance: Floats
    """6 x 6: position along the axes of `odom`, then rotation about them."""
    health: Health
    health_reason: str
    segment: int
    """Rises after each break that could not be bridged."""
    match: state_pb2.MatchQuality | None
    imu_from_lidar: Pose | None
    """Only from estimators that refine it."""
    localization: state_pb2.Localization | None

    @property
    def map_from_imu(self) -> Pose | None:
        return None if self.map_from_odom is None else self.map_from_odom @ self.odom_from_imu


@dataclass(frozen=True, eq=False)
class MapDelta:
    """One change of the working map, in `odom`. A `MapMirror` applies it."""

    revision: int
    added: Floats
    """N x 4: x, y, z, intensity."""
    removed: Floats
    """M x 2 x 3: the lower and upper corners of boxes that left the map."""
    cleared: bool
    incomplete: bool
    """Whether the next delta continues this snapshot."""


@dataclass(frozen=True, eq=False)
class RegisteredSweep:
    """A whole sweep, deskewed and placed in `odom`."""

    time_ns: int
    points: Floats
    """N x 4: x, y, z, intensity."""


@dataclass(frozen=True, eq=False)
class MapMoved:
    """`T_map_odom` has jumped, because a loop closed or a fix arrived."""

    time_ns: int
    loop_closed: bool
    map_from_odom: Pose


@dataclass(frozen=True, eq=False)
class Trajectory:
    """N poses of the IMU, oldest first."""

    times_ns: NDArray[np.int64]
    poses: Floats
    """N x 7: x, y, z, qx, qy, qz, qw."""
    health: NDArray[np.int64]
    segments: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.times_ns)


Output = Union[
    State,
    MapDelta,
    RegisteredSweep,
    MapMoved,
    state_pb2.Diagnostic,
    tracking_pb2.SweepTiming,
    tracking_pb2.DroppedCloud,
]
"""What a track gives."""

Event = Union[State, MapDelta, MapMoved, state_pb2.Diagnostic, fleet_pb2.TrackInfo, fleet_pb2.WatchStarted]
"""What a watch gives."""

OUTPUT_KINDS = {"state", "map_delta", "registered_sweep", "map_moved", "diagnostic", "timing", "dropped_cloud"}


def read_output(response: tracking_pb2.TrackResponse) -> Output:
    """Takes one of `OUTPUT_KINDS`."""
    if response.HasField("registered_sweep"):
        return RegisteredSweep(response.registered_sweep.time_ns, read_point_set(response.registered_sweep.points))
    if response.HasField("timing"):
        return response.timing
    return response.dropped_cloud if response.HasField("dropped_cloud") else _read_shared(response)


def read_event(response: fleet_pb2.WatchResponse) -> Event:
    if response.HasField("started"):
        return response.started
    return response.track if response.HasField("track") else _read_shared(response)


def _read_shared(
    response: tracking_pb2.TrackResponse | fleet_pb2.WatchResponse,
) -> State | MapDelta | MapMoved | state_pb2.Diagnostic:
    if response.HasField("state"):
        return read_state(response.state)
    if response.HasField("map_delta"):
        return _read_map_delta(response.map_delta)
    if response.HasField("map_moved"):
        moved = response.map_moved
        loop_closed = moved.cause == state_pb2.MAP_MOVE_CAUSE_LOOP_CLOSED
        return MapMoved(moved.time_ns, loop_closed, read_pose(moved.map_from_odom))
    return response.diagnostic


def read_state(message: state_pb2.State) -> State:
    return State(
        time_ns=message.time_ns,
        predicted=message.kind == state_pb2.STATE_KIND_PREDICTED,
        odom_from_imu=read_pose(message.odom_from_imu),
        map_from_odom=read_pose(message.map_from_odom) if message.HasField("map_from_odom") else None,
        linear_velocity=read_vector(message.linear_velocity),
        angular_velocity=read_vector(message.angular_velocity),
        gyroscope_bias=read_vector(message.gyroscope_bias),
        accelerometer_bias=read_vector(message.accelerometer_bias),
        covariance=np.reshape(message.covariance[:] or np.full(36, np.nan), (6, 6)),
        health=Health(message.health),
        health_reason=message.health_reason,
        segment=message.segment,
        match=message.match if message.HasField("match") else None,
        imu_from_lidar=read_pose(message.imu_from_lidar) if message.HasField("imu_from_lidar") else None,
        localization=message.localization if message.HasField("localization") else None,
    )


def _read_map_delta(message: state_pb2.MapDelta) -> MapDelta:
    is_packed = message.HasField("packed_added")
    added = read_packed_points(message.packed_added) if is_packed else read_point_set(message.added)
    removed = np.reshape([(read_vector(box.min), read_vector(box.max)) for box in message.removed], (-1, 2, 3))
    return MapDelta(message.revision, added, removed, message.cleared, message.incomplete)


def read_trajectory(entries: Sequence[fleet_pb2.TrajectoryPose]) -> Trajectory:
    poses = (read_pose(entry.pose) for entry in entries)
    return Trajectory(
        times_ns=np.array([entry.time_ns for entry in entries], np.int64),
        poses=np.reshape([(*pose.translation, *pose.quaternion) for pose in poses], (-1, 7)),
        health=np.array([entry.health for entry in entries], np.int64),
        segments=np.array([entry.segment for entry in entries], np.int64),
    )
