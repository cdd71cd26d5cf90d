"""RKO-LIO, the fastest peer, fed offline with its shipped settings. Usage: rko_peer.py SEQUENCE RESULT.json"""

import json
import sys
import tempfile
import time
from collections import deque
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt
from rko_lio.config import LIOConfig
from rko_lio.lio import LIO
from rko_lio.rko_lio_pybind import _Vector3sVector, _VectorInt64
from rosbags.highlevel import AnyReader
from runs import Array, ate_m
from scipy.spatial.transform import Rotation
from sequences import prepare

FIELD_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 8: "f8"}
STANDARD_GRAVITY = 9.80665


def stamp_ns(message: Any) -> int:
    return int(message.header.stamp.sec * 10**9 + message.header.stamp.nanosec)


def decode(cloud: Any) -> tuple[Array, npt.NDArray[np.int64]]:
    fields = {field.name: (FIELD_TYPES[field.datatype], field.offset) for field in cloud.fields}

    def column(name: str) -> Array:
        kind, offset = fields[name]
        return np.ndarray(cloud.width * cloud.height, kind, cloud.data, offset, (cloud.point_step,)).astype(float)

    if "timestamp" in fields:
        offsets_ns = column("timestamp") - stamp_ns(cloud)
    else:
        offsets_ns = column("t") if "t" in fields else column("time") * 1e9
    points = np.column_stack([column(axis) for axis in "xyz"])
    returned = points.any(axis=1)
    return points[returned], stamp_ns(cloud) + offsets_ns[returned].astype(np.int64)


def one_pass_ns(cloud: Any) -> int:
    """The floor for any odometry: reading the cloud's bytes once."""
    words = np.frombuffer(cloud.data, np.uint64, len(cloud.data) // 8)
    before = time.thread_time_ns()
    np.bitwise_or.reduce(words)
    return time.thread_time_ns() - before


def measure(name: str) -> dict[str, float]:
    sequence = prepare(name)
    numbers = np.array(sequence.extrinsic.split(), float)
    imu_from_lidar = np.eye(4)
    imu_from_lidar[:3, :3], imu_from_lidar[:3, 3] = Rotation.from_quat(numbers[3:]).as_matrix(), numbers[:3]
    at_rest = "starts_at_rest: true" in sequence.bag.with_suffix(".yaml").read_text()
    lio = LIO(LIOConfig(max_num_threads=1, initialization_phase=at_rest))

    waiting: deque[tuple[Array, npt.NDArray[np.int64]]] = deque()
    poses = []
    cpu_ns = floor_ns = clouds = 0
    scale = 0.0
    with AnyReader([sequence.bag]) as reader:
        for connection, _, raw in reader.messages():
            message: Any = reader.deserialize(raw, connection.msgtype)
            if connection.msgtype.endswith("PointCloud2"):
                floor_ns += one_pass_ns(message)
                clouds += 1
                waiting.append(decode(message))
                continue
            force, rate = (np.array([v.x, v.y, v.z]) for v in (message.linear_acceleration, message.angular_velocity))
            scale = scale or (STANDARD_GRAVITY if np.linalg.norm(force) < 3 else 1)
            while waiting and (end_ns := int(waiting[0][1].max())) < stamp_ns(message):
                points, times = waiting.popleft()
                # The public wrapper spends longer converting arrays than registering them, so that is done beforehand.
                scan = (imu_from_lidar, _Vector3sVector(points), _VectorInt64(times), int(times.min()), end_ns)
                before = time.process_time_ns()
                try:
                    lio._impl.register_scan(*scan)
                except Exception as refusal:  # its own classes for a sweep that it will not take
                    print(f"RKO-LIO skipped a sweep of {name}: {refusal}", file=sys.stderr)
                cpu_ns += time.process_time_ns() - before
                poses.append([end_ns * 1e-9, *lio.pose()[:3, 3], 0, 0, 0, 1])
            lio.add_imu_measurement(scale * force, rate, stamp_ns(message))

    with tempfile.NamedTemporaryFile(suffix=".tum") as trajectory:
        np.savetxt(trajectory.name, poses, "%.6f")
        error = ate_m(Path(trajectory.name), sequence.truth)
    return {"ate_m": error, "cpu_ms": cpu_ns * 1e-6 / len(poses), "floor_ms": floor_ns * 1e-6 / clouds}


if __name__ == "__main__":
    Path(sys.argv[2]).write_text(json.dumps(measure(sys.argv[1])))
