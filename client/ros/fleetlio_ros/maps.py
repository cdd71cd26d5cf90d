"""The working map and the stored map, as PointCloud2."""

from __future__ import annotations

import queue
from typing import TYPE_CHECKING, Any

from fleetlio import Client, FleetlioError, MapDelta, MapMirror, Track, UnavailableError

from fleetlio_ros.node import Node, new_message, new_stamped
from fleetlio_ros.settings import Settings

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_FLOAT32 = 7


class MapPublisher:
    """`add` is quick. The work is in `publish`, which is for another thread than the poses'."""

    def __init__(self, node: Node, settings: Settings) -> None:
        self._node = node
        self._settings = settings
        self._publish_working = node.publisher("~/map", "sensor_msgs/PointCloud2", latched=True)
        self._publish_stored = node.publisher("~/stored_map", "sensor_msgs/PointCloud2", latched=True)
        self._deltas: queue.SimpleQueue[MapDelta] = queue.SimpleQueue()
        self._mirror = MapMirror()
        self._owes_stored_map = bool(settings.localize_in)

    def add(self, delta: MapDelta) -> None:
        self._deltas.put(delta)

    def publish(self, client: Client, track: Track) -> None:
        if (state := track.state) is not None and (count := self._deltas.qsize()):
            for _ in range(count):
                self._mirror.apply(self._deltas.get())
            self._publish_working(self._cloud(self._mirror.points(), state.time_ns, self._settings.odom_frame))
        if self._owes_stored_map and track.link.connected:
            self._export_stored_map(client, track)

    def _export_stored_map(self, client: Client, track: Track) -> None:
        stored = track.started.localize_in
        try:
            points = client.export_map(stored.name, stored.version, resolution_m=self._settings.map_resolution)
        except FleetlioError as error:
            self._owes_stored_map = isinstance(error, UnavailableError)
            self._node.log("warning", f"The stored map cannot be published. {error}")
            return
        self._owes_stored_map = False
        self._publish_stored(self._cloud(points, 0, self._settings.map_frame))  # To tf, 0 means the newest time.

    def _cloud(self, points: NDArray[np.float64], time_ns: int, frame_id: str) -> Any:
        fields = [
            new_message("sensor_msgs/PointField", name=name, offset=4 * index, datatype=_FLOAT32, count=1)
            for index, name in enumerate(("x", "y", "z", "intensity"))
        ]
        cloud = new_stamped(self._node, "sensor_msgs/PointCloud2", time_ns, frame_id, fields=fields, is_dense=True)
        cloud.height, cloud.width, cloud.point_step, cloud.row_step = 1, len(points), 16, 16 * len(points)
        cloud.data = self._node.byte_array(points.astype("<f4").tobytes())
        return cloud
