"""The way to a server: tracks, watches, maps and trajectories."""

from __future__ import annotations

import secrets
from typing import TYPE_CHECKING, Iterator, Literal, Mapping

import numpy as np

from fleetlio import _inputs
from fleetlio._compact import CompactEncoder, CompactOptions
from fleetlio._connection import Connection
from fleetlio._inbox import Inbox
from fleetlio._outage import Outage
from fleetlio._outputs import Trajectory, read_trajectory
from fleetlio._points import read_point_set, write_point_sets
from fleetlio._pose import write_pose
from fleetlio._session import Session
from fleetlio._track import Track
from fleetlio._watch import Watch
from fleetlio.v1 import fleet_pb2, maps_pb2, sensors_pb2, state_pb2, tracking_pb2
from fleetlio.v1.fleet_pb2_grpc import FleetServiceStub
from fleetlio.v1.maps_pb2_grpc import MapServiceStub
from fleetlio.v1.tracking_pb2_grpc import TrackingServiceStub

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from fleetlio._pose import Floats, PoseLike

_TRAJECTORY_KINDS = {
    "odometry": fleet_pb2.TRAJECTORY_KIND_ODOMETRY,
    "map": fleet_pb2.TRAJECTORY_KIND_MAP,
    "loop-closed": fleet_pb2.TRAJECTORY_KIND_LOOP_CLOSED,
}


class Client(Connection):
    """Tracks, watches, maps and trajectories. Its methods block, and any thread may call them."""

    def track(
        self,
        track_id: str = "",
        *,
        imu_from_lidar: PoseLike | None = None,
        lidars: Mapping[str, PoseLike | None] | None = None,
        estimator: str = "",
        map_plugin: str = "",
        options: Mapping[str, object] | None = None,
        record_map: bool = False,
        localize_in: str = "",
        map_version: int = 0,
        initial_pose: PoseLike | None = None,
        initial_radius_m: float = 0,
        predicted_states: bool = False,
        map_deltas: bool = False,
        map_delta_resolution_m: float = 0,
        registered_sweep_resolution_m: float = 0,
        live: bool = False,
        compact: bool | CompactOptions = False,
        wait_for_server: bool = False,
        resend_buffer_bytes: int = 256 << 20,
    ) -> Track:
        """Begins a track, and returns at once. The README has a table of the settings."""
        if lidars and imu_from_lidar is not None:
            raise ValueError("Give `imu_from_lidar` for one LiDAR or `lidars` for several, not both.")
        if resend_buffer_bytes <= 0:
            raise ValueError("`resend_buffer_bytes` must be positive.")
        start = tracking_pb2.StartTrack(
            track_id=track_id,
            estimator=estimator,
            map_plugin=map_plugin,
            options={name: _option_text(value) for name, value in (options or {}).items()},
            lidars=[
                sensors_pb2.Lidar(name=name, imu_from_lidar=None if pose is None else write_pose(pose))
                for name, pose in (lidars or {"": imu_from_lidar}).items()
            ],
            outputs=tracking_pb2.Outputs(
                predicted_states=predicted_states,
                map_deltas=map_deltas,
                map_delta_resolution_m=map_delta_resolution_m,
                registered_sweep_resolution_m=registered_sweep_resolution_m,
            ),
            record_map=record_map,
            localize_in=state_pb2.MapVersion(name=localize_in, version=map_version) if localize_in else None,
            initial_pose=None if initial_pose is None else _inputs.pose_hint(initial_pose, initial_radius_m),
            live=live,
            run_id=secrets.token_hex(16),
            resend_buffer_bytes=resend_buffer_bytes,
        )
        encoder = None
        if compact:
            encoder = CompactEncoder(
                compact if isinstance(compact, CompactOptions) else CompactOptions(), start.options
            )
        inbox, outage = Inbox(self._max_unread_bytes), Outage(self._reconnect_for_s)
        session = Session(self._endpoint, start, inbox, outage, wait_for_server=wait_for_server)
        self._streams.add(session)
        return Track(session, start.lidars[0].name, encoder)

    def watch(self, *track_ids: str, map_deltas: bool = False, map_delta_resolution_m: float = 0) -> Watch:
        """Follows the named tracks, or all."""
        request = fleet_pb2.WatchRequest(
            track_ids=track_ids, map_deltas=map_deltas, map_delta_resolution_m=map_delta_resolution_m
        )
        watch = Watch(self._endpoint, request, Outage(self._reconnect_for_s))
        self._streams.add(watch)
        return watch

    def capabilities(self) -> tracking_pb2.GetCapabilitiesResponse:
        """The server's estimators, map plugins, options and limits."""
        request = tracking_pb2.GetCapabilitiesRequest()
        with self._endpoint.call() as channel:
            return TrackingServiceStub(channel).GetCapabilities(request, metadata=self._metadata)

    def list_tracks(self) -> list[fleet_pb2.TrackInfo]:
        """Live and ended tracks, by id."""
        tracks: list[fleet_pb2.TrackInfo] = []
        request = fleet_pb2.ListTracksRequest()
        with self._endpoint.call() as channel:
            while True:
                page = FleetServiceStub(channel).ListTracks(request, metadata=self._metadata)
                tracks += page.tracks
                if not page.next_page_token:
                    return tracks
                request.page_token = page.next_page_token

    def trajectory(
        self,
        track_id: str,
        kind: Literal["odometry", "map", "loop-closed"] = "odometry",
        *,
        start_time_ns: int | None = None,
        end_time_ns: int | None = None,
    ) -> Trajectory:
        """A track's corrected poses so far: in `odom`, in the map as they were streamed, or after loop closure."""
        if kind not in _TRAJECTORY_KINDS:
            raise ValueError(f"There is no trajectory {kind!r}. The kinds are: {', '.join(_TRAJECTORY_KINDS)}.")
        request = fleet_pb2.GetTrajectoryRequest(
            track_id=track_id, kind=_TRAJECTORY_KINDS[kind], start_time_ns=start_time_ns, end_time_ns=end_time_ns
        )
        with self._endpoint.call() as channel:
            responses = FleetServiceStub(channel).GetTrajectory(request, metadata=self._metadata)
            return read_trajectory([pose for response in responses for pose in response.poses])

    def send_pose_hint(self, track_id: str, map_from_imu: PoseLike, radius_m: float = 0) -> None:
        """Tells another robot's live track roughly where in its map it is."""
        request = fleet_pb2.SendPoseHintRequest(track_id=track_id, hint=_inputs.pose_hint(map_from_imu, radius_m))
        with self._endpoint.call() as channel:
            FleetServiceStub(channel).SendPoseHint(request, metadata=self._metadata)

    def delete_track(self, track_id: str) -> None:
        request = fleet_pb2.DeleteTrackRequest(track_id=track_id)
        with self._endpoint.call() as channel:
            FleetServiceStub(channel).DeleteTrack(request, metadata=self._metadata)

    def save_map(self, track_id: str, name: str) -> maps_pb2.MapInfo:
        """Saves what a finished track with `record_map` recorded, as the next version of the map."""
        request = maps_pb2.SaveMapRequest(track_id=track_id, name=name)
        with self._endpoint.call() as channel:
            return MapServiceStub(channel).SaveMap(request, metadata=self._metadata).info

    def import_map(self, name: str, points: ArrayLike) -> maps_pb2.MapInfo:
        """Saves N x 3 or N x 4 points, level and z up, as the next version. Those that are not finite are skipped."""
        array = np.asarray(points)
        if array.ndim != 2 or array.shape[1] not in (3, 4):
            raise ValueError(
                f"A map is N x 3 or N x 4 numbers (x, y, z, intensity), not {array.dtype} of shape {array.shape}."
            )
        requests = _import_requests(name, array.astype(float, copy=False))
        with self._endpoint.call(uploads=True) as channel:
            return MapServiceStub(channel).ImportMap(requests, metadata=self._metadata).info

    def export_map(self, name: str, version: int = 0, *, resolution_m: float = 0) -> Floats:
        """N x 4: x, y, z and intensity. Version 0 is the newest, and resolution 0 gives every point."""
        wanted = state_pb2.MapVersion(name=name, version=version)
        request = maps_pb2.ExportMapRequest(map=wanted, resolution_m=resolution_m)
        with self._endpoint.call() as channel:
            parts = MapServiceStub(channel).ExportMap(request, metadata=self._metadata)
            sets = [read_point_set(points) for part in parts for points in part.chunk.point_sets]
        return np.concatenate([np.empty((0, 4)), *sets])

    def list_maps(self, name: str = "") -> list[maps_pb2.MapInfo]:
        """The versions of all maps, or of the named one."""
        request = maps_pb2.ListMapsRequest(name=name)
        with self._endpoint.call() as channel:
            return list(MapServiceStub(channel).ListMaps(request, metadata=self._metadata).maps)

    def delete_map(self, name: str, version: int = 0) -> int:
        """Deletes one version, or with 0 all of them. Gives how many that was."""
        request = maps_pb2.DeleteMapRequest(name=name, version=version)
        with self._endpoint.call() as channel:
            return MapServiceStub(channel).DeleteMap(request, metadata=self._metadata).versions

    def close(self) -> None:
        """Closes the tracks and watches that are still open, and stops the server if this client started it."""
        for stream in list(self._streams):
            stream.close()
        self._endpoint.close()
        if self._server is not None:
            self._server.stop()

    def __enter__(self) -> Client:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _option_text(value: object) -> str:
    return str(value).lower() if isinstance(value, (bool, np.bool_)) else str(value)


def _import_requests(name: str, points: Floats) -> Iterator[maps_pb2.ImportMapRequest]:
    yield maps_pb2.ImportMapRequest(name=name)
    for point_set in write_point_sets(points):
        yield maps_pb2.ImportMapRequest(chunk=maps_pb2.MapChunk(point_sets=[point_set]))
    yield maps_pb2.ImportMapRequest(total_points=len(points))
