"""Where the sensors sit on the robot: from the parameters, or else from /tf_static."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Mapping

from fleetlio import Pose

from fleetlio_ros.settings import Settings


def read_pose(position: Any, orientation: Any) -> Pose:
    return Pose.of([position.x, position.y, position.z, orientation.x, orientation.y, orientation.z, orientation.w])


class StaticTransforms:
    def __init__(self) -> None:
        self._parents: dict[str, tuple[str, Pose]] = {}

    def add(self, link: Any) -> None:
        """Takes a TransformStamped."""
        parent_from_child = read_pose(link.transform.translation, link.transform.rotation)
        self._parents[link.child_frame_id.lstrip("/")] = (link.header.frame_id.lstrip("/"), parent_from_child)

    def find(self, a: str, b: str) -> Pose | None:
        """`T_a_b`, if the frames are joined."""
        above_a, above_b = self._ancestors(a.lstrip("/")), self._ancestors(b.lstrip("/"))
        return next((above_a[frame].inverse() @ above_b[frame] for frame in above_a if frame in above_b), None)

    def _ancestors(self, frame: str) -> dict[str, Pose]:
        """`T_ancestor_frame` for the frame itself and each above it. A loop ends the walk."""
        ancestors = {frame: Pose()}
        while frame in self._parents and self._parents[frame][0] not in ancestors:
            parent, parent_from_child = self._parents[frame]
            ancestors[parent], frame = parent_from_child @ ancestors[frame], parent
        return ancestors


@dataclass(frozen=True)
class Mounting:
    lidars: dict[str, Pose | None]
    """`T_imu_lidar` by topic. For None, the server tries the sensor's factory preset."""
    imu_from_base: Pose
    unknown: list[str]
    """What was looked for in vain, for people to read."""


def find_mounting(settings: Settings, frames: Mapping[str, str], transforms: StaticTransforms) -> Mounting:
    """`frames` has the frame of each topic that has given a message, which the IMU's must have."""
    imu_frame = frames[settings.imu_topic]
    lidars = settings.lidars
    unknown = []
    for topic in [topic for topic, pose in lidars.items() if pose is None]:
        # Some drivers give the LiDAR and its built-in IMU one frame, although they sit apart.
        is_shared = frames.get(topic) == imu_frame
        lidars[topic] = transforms.find(imu_frame, frames[topic]) if topic in frames and not is_shared else None
        if lidars[topic] is None and not is_shared:
            unknown.append(
                f"/tf_static does not join the IMU's frame '{imu_frame}' to that of {topic}, so the server tries a "
                "factory preset, then identity. Publish the transform, or set imu_from_lidar."
            )
    imu_from_base = settings.imu_from_base or transforms.find(imu_frame, settings.base_frame)
    if imu_from_base is None:
        unknown.append(
            f"/tf_static does not join the IMU's frame '{imu_frame}' to '{settings.base_frame}', so they are taken to "
            "be the same. Publish the transform, or set imu_from_base or base_frame."
        )
    return Mounting(lidars, imu_from_base or Pose(), unknown)
