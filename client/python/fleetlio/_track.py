"""One robot's continuous run."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Callable, Iterator

from fleetlio import _inputs
from fleetlio._compact import CompactEncoder
from fleetlio._errors import FailedPreconditionError
from fleetlio._outputs import Output, State, read_output, read_state
from fleetlio._session import LinkStatus, Session
from fleetlio.v1.sensors_pb2 import Cloud
from fleetlio.v1.tracking_pb2 import TrackRequest, TrackResponse, TrackStarted, TrackSummary

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from fleetlio._inputs import CloudLike
    from fleetlio._pose import PoseLike

    Attempt = Callable[[], bool]


class TrackBase:
    """What never waits, and so is the same in `Track` and `AsyncTrack`."""

    def __init__(self, session: Session, first_lidar: str, encoder: CompactEncoder | None) -> None:
        self._session = session
        self._first_lidar = first_lidar
        self._encoder = encoder

    @property
    def started(self) -> TrackStarted:
        """The track's id, estimator and map, as the server first confirmed them."""
        if self._session.started is None:
            raise FailedPreconditionError("The server has not confirmed the track yet. Entering `with` waits for that.")
        return self._session.started

    @property
    def id(self) -> str:
        return self.started.track_id

    @property
    def state(self) -> State | None:
        """The newest state, whether or not it has been read."""
        message = self._session.state
        return None if message is None else read_state(message)

    @property
    def summary(self) -> TrackSummary | None:
        """None until the track has finished."""
        return self._session.summary

    @property
    def link(self) -> LinkStatus:
        return self._session.link_status()

    def poll(self) -> Iterator[Output]:
        """The outputs that have come so far."""
        while (output := self._take()) is not None:
            yield output

    def _take(self) -> Output | None:
        with self._session.monitor:
            if not self._session.has_output() or len(self._session.inbox) == 0:
                return None
            data = self._session.inbox.take()
        return read_output(TrackResponse.FromString(data))

    def _final_summary(self) -> TrackSummary:
        assert self._session.summary is not None
        return self._session.summary

    def _offer(self, request: TrackRequest, cloud_time_ns: int | None = None) -> Attempt:
        return partial(self._session.offer, request.SerializeToString(), cloud_time_ns)

    def _offer_imu(
        self, time_ns: ArrayLike, acceleration: ArrayLike, angular_velocity: ArrayLike, frame_id: str
    ) -> list[Attempt]:
        batches = _inputs.imu_batches(time_ns, acceleration, angular_velocity, frame_id)
        return [self._offer(TrackRequest(imu=batch)) for batch in batches]

    def _offer_cloud(
        self, time_ns: int, points: CloudLike, times: ArrayLike | None, lidar: str | None, frame_id: str
    ) -> Attempt:
        time_ns = _inputs.stamp(time_ns)
        cloud = Cloud(lidar=self._first_lidar if lidar is None else lidar, time_ns=time_ns, frame_id=frame_id)
        request = TrackRequest(cloud=cloud)
        raw = _inputs.raw_cloud(points, times)
        compact = self._encoder.encode(raw, time_ns) if self._encoder else None
        if compact is None:
            request.cloud.raw.CopyFrom(raw)
        else:
            request.cloud.compact.CopyFrom(compact)
        return self._offer(request, time_ns)

    def _offer_hint(self, map_from_imu: PoseLike, radius_m: float) -> Attempt:
        return self._offer(TrackRequest(pose_hint=_inputs.pose_hint(map_from_imu, radius_m)))


class Track(TrackBase):
    """Made by `Client.track`. Any thread may send, and any may read.

    Entering `with` waits for the server to confirm the track. Leaving it finishes the track, or after an exception
    closes it. The outputs can still be read afterwards.
    """

    def send_imu(
        self, time_ns: ArrayLike, acceleration: ArrayLike, angular_velocity: ArrayLike, *, frame_id: str = ""
    ) -> None:
        """One sample, or N times with two N x 3 arrays. Acceleration is in m/s^2 or g, angular velocity in rad/s."""
        for attempt in self._offer_imu(time_ns, acceleration, angular_velocity, frame_id):
            self._session.monitor.until(attempt)

    def send_cloud(
        self,
        time_ns: int,
        points: CloudLike,
        *,
        times: ArrayLike | None = None,
        lidar: str | None = None,
        frame_id: str = "",
    ) -> None:
        """One sweep: N x 3 or N x 4 (x, y, z, intensity), a structured array, or a PointCloud2.

        `times` has one for each point of an array, from the stamp or absolute, in any unit from seconds to nanoseconds.
        `lidar` is the first unless it is named. Sending waits while the buffer is full, unless the track is live.
        """
        self._session.monitor.until(self._offer_cloud(time_ns, points, times, lidar, frame_id))

    def send_pose_hint(self, map_from_imu: PoseLike, radius_m: float = 0) -> None:
        """Says roughly where in its map the robot is now."""
        self._session.monitor.until(self._offer_hint(map_from_imu, radius_m))

    def receive(self, timeout_s: float | None = None) -> Output | None:
        """Waits for the next output. None means that the track has finished. May raise `TimeoutError`."""
        with self._session.monitor:
            self._session.monitor.until(self._session.has_output, timeout_s)
            return self._take()

    def __iter__(self) -> Iterator[Output]:
        """Every output until the track has finished."""
        return iter(self.receive, None)

    def states(self) -> Iterator[State]:
        """The same, leaving out all but the states."""
        return (output for output in self if isinstance(output, State))

    def finish(self, timeout_s: float | None = None) -> TrackSummary:
        """Ends the input, and waits until the server has worked it off. May raise `TimeoutError`."""
        self._session.monitor.until(self._session.finish, timeout_s)
        return self._final_summary()

    def close(self) -> None:
        """Leaves the track at once. Unless it has finished, it stays detached on the server until it expires."""
        self._session.close()

    def __enter__(self) -> Track:
        try:
            self._session.monitor.until(self._session.has_started)
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        try:
            if error_type is None and not self._session.is_closed:
                self.finish()
        finally:
            self.close()
