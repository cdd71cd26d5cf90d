"""The bridge itself: topics in, one track, topics out."""

from __future__ import annotations

import itertools
import logging
import math
import threading
import time
from contextlib import ExitStack
from functools import partial
from typing import Any, Callable, Mapping

from fleetlio import CancelledError, Client, Diagnostic, FleetlioError, LocalServer, MapDelta, Pose, State, Track

from fleetlio_ros.intake import Cloud, Hint, ImuSample, Input, Intake
from fleetlio_ros.maps import MapPublisher
from fleetlio_ros.mounting import Mounting, StaticTransforms, find_mounting, read_pose
from fleetlio_ros.node import Node, Sweep
from fleetlio_ros.poses import PosePublisher
from fleetlio_ros.settings import Settings
from fleetlio_ros.status import StatusPublisher

_BATCH_S = 0.01  # A request costs far more than an IMU sample.
_OFFLINE_BATCH_S = 0.2  # Fewer requests to catch up with, since the server limits a live track's rate.
_STATUS_PERIOD_S = 1
_FINISH_S = 4  # Launchers escalate after five seconds.
_SAVE_S = 120
_LOCAL_OUTAGE_S = 60  # Nothing starts the node's own server again.


class Bridge:
    """Works on threads of its own from its construction until `stop`. `failed` is set if it cannot go on."""

    def __init__(self, node: Node, settings: Settings) -> None:
        self.failed = threading.Event()
        self._node = node
        self._settings = settings
        self._stopping = threading.Event()
        self._threads: list[threading.Thread] = []
        self._resources = ExitStack()
        self._client = self._connect()
        self._track: Track | None = None
        self._intake = Intake()
        self._frames: dict[str, str] = {}  # Of the topics that have given a message.
        self._transforms = StaticTransforms()
        self._poses = PosePublisher(node, settings)
        self._maps = MapPublisher(node, settings)
        self._status = StatusPublisher(node, settings.track_id)
        self._subscribe()
        self._feeder = self._spawn(self._feed)
        self._spawn(self._report)

    def stop(self) -> None:
        """Finishes the track, and saves its map if that was asked for."""
        if not self._stopping.is_set():
            self._stopping.set()
            self._feeder.join(_SAVE_S if self._settings.save_map else _FINISH_S)
            if self._feeder.is_alive():
                self._node.log("error", "The server has not answered, so the track is left unfinished.")
                self.failed.set()
            self._resources.close()
            for thread in self._threads:  # None may publish once ROS has shut down.
                thread.join(_FINISH_S)

    def _connect(self) -> Client:
        settings = self._settings
        with ExitStack() as resources:
            is_local = settings.server == "local"
            client = Client(
                resources.enter_context(LocalServer(store=settings.store)).address if is_local else settings.server,
                tls=settings.tls,
                ca_file=settings.ca_file or None,
                cert_file=settings.cert_file or None,
                key_file=settings.key_file or None,
                server_name=settings.server_name,
                token_file=settings.token_file or None,
                allow_token_in_clear=settings.allow_token_in_clear,
                reconnect_for_s=_LOCAL_OUTAGE_S if is_local else math.inf,
            )
            self._resources.enter_context(resources.pop_all())
        return self._resources.enter_context(client)

    def _spawn(self, work: Callable[[], None]) -> threading.Thread:
        def guarded() -> None:
            try:
                work()
            except Exception as error:
                if not self.failed.is_set() and not isinstance(error, CancelledError):
                    self._node.log("error", f"The bridge cannot go on. {error}")
                    self.failed.set()
                if not isinstance(error, FleetlioError):
                    raise

        thread = threading.Thread(target=guarded, daemon=True)
        thread.start()
        self._threads.append(thread)
        return thread

    def _subscribe(self) -> None:
        node, settings = self._node, self._settings
        if settings.imu_from_base is None or None in settings.lidars.values():
            node.subscribe("/tf_static", "tf2_msgs/TFMessage", self._on_transforms, latched=True)
        for topic in settings.lidar_topics:
            node.subscribe_lidar(topic, partial(self._on_sweep, topic))
        node.subscribe(settings.imu_topic, "sensor_msgs/Imu", self._on_imu)
        node.subscribe("initialpose", "geometry_msgs/PoseWithCovarianceStamped", self._on_hint)

    def _on_transforms(self, message: Any) -> None:
        for link in message.transforms:
            try:
                self._transforms.add(link)
            except ValueError as error:
                self._node.log("warning", f"The static transform to '{link.child_frame_id}' is ignored. {error}")

    def _on_sweep(self, topic: str, sweep: Sweep) -> None:
        self._frames[topic] = sweep.frame_id
        self._intake.put(Cloud(topic, sweep))

    def _on_imu(self, message: Any) -> None:
        self._frames[self._settings.imu_topic] = message.header.frame_id
        a, w = message.linear_acceleration, message.angular_velocity
        self._intake.put(ImuSample(self._node.time_ns(message.header.stamp), (a.x, a.y, a.z), (w.x, w.y, w.z)))

    def _on_hint(self, message: Any) -> None:
        frame, map_frame, pose = message.header.frame_id.lstrip("/"), self._settings.map_frame, message.pose.pose
        try:
            if frame not in ("", map_frame):
                raise ValueError(f"It is in the frame '{frame}', and must be in '{map_frame}'.")
            self._intake.put(Hint(read_pose(pose.position, pose.orientation)))
        except ValueError as error:
            self._node.log("warning", f"The initial pose is ignored. {error}")

    def _feed(self) -> None:
        if (mounting := self._await_mounting()) is None:
            return
        track = self._track = self._start_track(mounting)
        reader = self._spawn(partial(self._read, track, mounting.imu_from_base))
        if self._settings.map_period > 0:
            self._spawn(partial(self._publish_maps, track))
        is_last = False
        while not is_last:
            is_last = self._stopping.wait(_BATCH_S if track.link.connected else _OFFLINE_BATCH_S)
            self._send(track, self._intake.take_all(), mounting.imu_from_base)
        track.finish()
        reader.join()
        if self._settings.save_map:
            saved = self._client.save_map(track.id, self._settings.save_map).map
            self._node.log("info", f"Saved the map {saved.name!r} as version {saved.version}.")

    def _await_mounting(self) -> Mounting | None:
        """Waits for the first messages, which name their frames, and then a little for /tf_static."""
        settings, deadline = self._settings, math.inf
        while not self._stopping.wait(_BATCH_S):
            if settings.imu_topic in self._frames and settings.lidar_topics[0] in self._frames:
                deadline = min(deadline, time.monotonic() + settings.tf_timeout)
                mounting = find_mounting(settings, self._frames, self._transforms)
                if not mounting.unknown or time.monotonic() >= deadline:
                    for text in mounting.unknown:
                        self._node.log("warning", text)
                    return mounting
        return None

    def _start_track(self, mounting: Mounting) -> Track:
        settings, map_from_base = self._settings, self._settings.initial_pose
        return self._client.track(
            settings.track_id,
            lidars=mounting.lidars,
            estimator=settings.estimator,
            map_plugin=settings.map_plugin,
            options=settings.options,
            record_map=bool(settings.save_map),
            localize_in=settings.localize_in,
            initial_pose=None if map_from_base is None else map_from_base @ mounting.imu_from_base.inverse(),
            predicted_states=settings.publish_predicted,
            map_deltas=settings.map_period > 0,
            map_delta_resolution_m=settings.map_resolution if settings.map_period > 0 else 0,
            live=settings.live,
            compact=settings.compact,
            wait_for_server=True,
        )

    def _send(self, track: Track, messages: list[Input], imu_from_base: Pose) -> None:
        for kind, group in itertools.groupby(messages, type):
            if kind is ImuSample:
                times_ns, accelerations, rates = zip(*group)
                track.send_imu(times_ns, accelerations, rates, frame_id=self._frames[self._settings.imu_topic])
                continue
            for message in group:
                if isinstance(message, Cloud):
                    sweep = message.sweep
                    track.send_cloud(sweep.time_ns, sweep.points, lidar=message.topic, frame_id=sweep.frame_id)
                elif isinstance(message, Hint):
                    track.send_pose_hint(message.map_from_base @ imu_from_base.inverse())

    def _read(self, track: Track, imu_from_base: Pose) -> None:
        for output in track:
            if isinstance(output, State):
                self._poses.publish(output, imu_from_base)
                self._status.note_state(output)
            elif isinstance(output, MapDelta):
                self._maps.add(output)
            elif isinstance(output, Diagnostic):
                self._status.note_diagnostic(output)

    def _publish_maps(self, track: Track) -> None:
        while not self._stopping.wait(self._settings.map_period):
            self._maps.publish(self._client, track)

    def _report(self) -> None:
        topics = (*self._settings.lidar_topics, self._settings.imu_topic)
        while not self._stopping.wait(_STATUS_PERIOD_S):
            silent_topics = [topic for topic in topics if topic not in self._frames]
            self._status.publish(self._track, silent_topics, self._intake.dropped)


def run(node: Node, parameters: Mapping[str, Any], spin: Callable[[Bridge], None]) -> int:
    """`spin` serves the callbacks until ROS shuts down or the bridge fails. Gives the exit status."""
    logging.getLogger("fleetlio").addHandler(logging.NullHandler())  # The node says the same in ROS's log.
    try:
        bridge = Bridge(node, Settings.parse(parameters))
    except (ValueError, OSError, FleetlioError) as error:
        node.log("error", str(error))
        return 2
    try:
        spin(bridge)
    finally:
        bridge.stop()
    return 1 if bridge.failed.is_set() else 0
