"""Where the topics' callbacks leave their messages, so that they never wait for the link."""

from __future__ import annotations

import heapq
import itertools
import threading
from collections import deque
from typing import NamedTuple, Union

from fleetlio import Pose

from fleetlio_ros.node import Sweep

_MAX_CLOUDS = 64
_MAX_OTHERS = 60_000  # A minute of the fastest IMU.


class ImuSample(NamedTuple):
    time_ns: int
    acceleration: tuple[float, float, float]
    angular_velocity: tuple[float, float, float]


class Cloud(NamedTuple):
    topic: str
    sweep: Sweep


class Hint(NamedTuple):
    map_from_base: Pose


Input = Union[ImuSample, Cloud, Hint]


class Intake:
    """Bounded: when it is full, the oldest of a kind makes room, and is counted."""

    def __init__(self) -> None:
        self.dropped = 0
        self._lock = threading.Lock()
        self._arrivals = itertools.count()
        self._clouds: deque[tuple[int, Input]] = deque(maxlen=_MAX_CLOUDS)
        self._others: deque[tuple[int, Input]] = deque(maxlen=_MAX_OTHERS)

    def put(self, message: Input) -> None:
        queue = self._clouds if isinstance(message, Cloud) else self._others
        with self._lock:
            self.dropped += len(queue) == queue.maxlen
            queue.append((next(self._arrivals), message))

    def take_all(self) -> list[Input]:
        """In the order of arrival, by which the server may have to align the sensors' clocks."""
        with self._lock:
            messages = [message for _, message in heapq.merge(self._clouds, self._others)]
            self._clouds.clear()
            self._others.clear()
        return messages
