"""A simulated recording as plain data, which a test can alter and then write with an independent writer."""

import copy
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np
from programs import fleetlio
from rosbags.rosbag1 import Reader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

SECOND = 10**9
CLOUD, IMU, TRANSFORMS = "sensor_msgs/msg/PointCloud2", "sensor_msgs/msg/Imu", "tf2_msgs/msg/TFMessage"
LIVOX_PACKAGES = ("livox_ros_driver", "livox_ros_driver2")
FIELD_TYPES = dict(enumerate(map(np.dtype, ["i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"]), start=1))


@dataclass
class Sweep:
    arrival_ns: int
    stamp_ns: int
    points: np.ndarray  # With named fields, and two dimensions if it is organised.
    topic: str = "/points"
    frame: str = "lidar"
    type: str = CLOUD


@dataclass
class Sample:
    arrival_ns: int
    stamp_ns: int
    acceleration: np.ndarray
    angular_velocity: np.ndarray
    topic: str = "/imu"
    frame: str = "imu"


@dataclass
class Drive:
    bag: Path  # As it was simulated.
    truth: Path
    sweeps: list = field(default_factory=list)
    samples: list = field(default_factory=list)
    transforms: dict = field(default_factory=dict)  # From (parent, child) to x y z qx qy qz qw.

    def copy(self):
        return copy.deepcopy(self)

    def heavy_start(self, sweeps, sweep_bytes):
        """The first sweeps, with their points repeated up to that size, and the samples until then."""
        kept = [replace(s, points=np.resize(s.points, sweep_bytes // s.points.itemsize)) for s in self.sweeps[:sweeps]]
        return replace(self, sweeps=kept, samples=[s for s in self.samples if s.arrival_ns <= kept[-1].arrival_ns])


@cache
def typestore(ros):
    store = get_typestore(Stores.ROS1_NOETIC if ros == 1 else Stores.ROS2_HUMBLE)
    definitions = {} if ros == 2 else {TRANSFORMS: "geometry_msgs/TransformStamped[] transforms"}
    for package in LIVOX_PACKAGES:
        definitions[f"{package}/msg/CustomPoint"] = (
            "uint32 offset_time\nfloat32 x\nfloat32 y\nfloat32 z\nuint8 reflectivity\nuint8 tag\nuint8 line"
        )
        definitions[f"{package}/msg/CustomMsg"] = (
            "std_msgs/Header header\nuint64 timebase\nuint32 point_num\nuint8 lidar_id\nuint8[3] rsvd\n"
            f"{package}/CustomPoint[] points"
        )
    for name, definition in definitions.items():
        store.register(get_types_from_msg(definition, name))
    return store


def xyz(vector):
    return np.array([vector.x, vector.y, vector.z])


def _add(drive, topic, arrival_ns, message):
    if message.__msgtype__ == TRANSFORMS:
        for link in message.transforms:
            pose = [*xyz(link.transform.translation), *xyz(link.transform.rotation), link.transform.rotation.w]
            drive.transforms[link.header.frame_id, link.child_frame_id] = pose
        return
    stamp_ns = message.header.stamp.sec * SECOND + message.header.stamp.nanosec
    if message.__msgtype__ == IMU:
        drive.samples.append(
            Sample(arrival_ns, stamp_ns, xyz(message.linear_acceleration), xyz(message.angular_velocity))
        )
    else:
        points = np.frombuffer(message.data, [(f.name, FIELD_TYPES[f.datatype]) for f in message.fields]).copy()
        drive.sweeps.append(Sweep(arrival_ns, stamp_ns, points, topic, message.header.frame_id))


def simulate_only(folder, *arguments):
    """A tiny recording, without its content."""
    fleetlio("simulate", "--out", folder, "--beams", 16, "--columns", 360, "--imu-rate", 100, *arguments)
    return Drive(folder / "recording.bag", folder / "ground_truth.tum")


def simulate(folder, *arguments):
    drive = simulate_only(folder, *arguments)
    with Reader(drive.bag) as reader:
        for connection, arrival_ns, data in reader.messages():
            _add(drive, connection.topic, arrival_ns, typestore(1).deserialize_ros1(data, connection.msgtype))
    return drive
