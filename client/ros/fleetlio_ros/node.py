"""What the bridge needs of ROS."""

from __future__ import annotations

import importlib
from typing import Any, Callable, Literal, NamedTuple, Protocol

Level = Literal["info", "warning", "error"]


class Node(Protocol):
    """Types are named like "nav_msgs/Odometry". Callbacks may come on any thread."""

    def subscribe(self, topic: str, type_name: str, callback: Callable[[Any], None], *, latched: bool = False) -> None:
        """With `latched`, also what was published before."""

    def subscribe_lidar(self, topic: str, callback: Callable[[Sweep], None]) -> None:
        """To PointCloud2 or Livox's CustomMsg, whichever is published."""

    def publisher(self, topic: str, type_name: str, *, latched: bool = False) -> Callable[[Any], None]: ...

    def stamp(self, time_ns: int) -> Any: ...

    def time_ns(self, stamp: Any) -> int: ...

    def now_ns(self) -> int: ...

    def byte_array(self, data: bytes) -> Any:
        """In the form that a uint8[] field takes quickly."""

    def log(self, level: Level, text: str) -> None: ...


class Sweep(NamedTuple):
    time_ns: int
    frame_id: str
    points: Any
    """A PointCloud2, or a structured array."""


def message_class(type_name: str) -> Any:
    package, *_, name = type_name.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), name)


def new_message(type_name: str, **fields: Any) -> Any:
    return message_class(type_name)(**fields)


def new_stamped(node: Node, type_name: str, time_ns: int, frame_id: str, **fields: Any) -> Any:
    message = new_message(type_name, **fields)
    message.header.stamp, message.header.frame_id = node.stamp(time_ns), frame_id
    return message
