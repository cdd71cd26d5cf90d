"""Reads Livox's CustomMsg from its bytes. ROS would make a Python object of each point, too slowly for the sensor."""

from __future__ import annotations

import struct
from typing import Literal

import numpy as np

from fleetlio_ros.node import Sweep

_POINT = [
    ("offset_time", "u4"),
    ("x", "f4"),
    ("y", "f4"),
    ("z", "f4"),
    ("intensity", "u1"),
    ("tag", "u1"),
    ("line", "u1"),
]


def is_livox(type_name: str) -> bool:
    return type_name.startswith("livox") and type_name.endswith("/CustomMsg")


def read_ros1(data: bytes) -> Sweep:
    _, seconds, nanoseconds, length = struct.unpack_from("<IIII", data)
    frame_id, time_base_ns, count = struct.unpack_from(f"<{length}sq8xI", data, 16)
    points = np.frombuffer(data, np.dtype(_POINT).newbyteorder("<"), count, 36 + length)
    return _sweep(seconds, nanoseconds, time_base_ns, frame_id, points)


def read_ros2(data: bytes) -> Sweep:
    """CDR aligns each number to its size, counting from the fifth byte."""
    order: Literal["<", ">"] = "<" if data[1:2] == b"\x01" else ">"
    seconds, nanoseconds, length = struct.unpack_from(f"{order}iII", data, 4)
    padding = -(12 + length) % 8
    frame_id, time_base_ns, count = struct.unpack_from(f"{order}{length}s{padding}xq8xI", data, 16)
    point = np.dtype(_POINT, align=True).newbyteorder(order)
    points = np.frombuffer(data + b"\0", point, count, 36 + length + padding)  # The last point is not padded.
    return _sweep(seconds, nanoseconds, time_base_ns, frame_id, points)


def _sweep(seconds: int, nanoseconds: int, time_base_ns: int, frame_id: bytes, points: object) -> Sweep:
    # The header's stamp is on the IMU's clock, which the time base need not be.
    time_ns = seconds * 10**9 + nanoseconds or time_base_ns
    return Sweep(time_ns, frame_id.rstrip(b"\0").decode(errors="replace"), points)
