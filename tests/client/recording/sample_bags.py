"""One small recording, written into every container by independent writers: `rosbags` and `mcap`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np
from mcap.writer import CompressionType, IndexType
from mcap.writer import Writer as McapWriter
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

START_NS = 1_700_000_000 * 10**9
CLOUD = "sensor_msgs/msg/PointCloud2"
IMU = "sensor_msgs/msg/Imu"
TRANSFORMS = "tf2_msgs/msg/TFMessage"
LIVOX = ["livox_ros_driver/msg/CustomMsg", "livox_ros_driver2/msg/CustomMsg"]
LIVOX_POINT = np.dtype(
    [
        ("offset_time", "u4"),
        *((axis, "f4") for axis in "xyz"),
        *((name, "u1") for name in ("intensity", "tag", "line")),
    ]
)


@dataclass
class Entry:
    topic: str
    type: str
    arrival_ns: int
    stamp_ns: int = 0
    frame: str = ""
    content: object = None  # Points, six IMU values, or (parent, child, translation, rotation) for each transform.


def sample_entries(sweeps=3, points=5, cloud_type=CLOUD, imu_per_sweep=4):
    """In order of arrival. The frame names' lengths are odd, which moves CDR's padding about."""
    random = np.random.default_rng(1)
    mounts = [("base", "imu", (1, 0, 0), (0, 0, 0.5**0.5, 0.5**0.5)), ("/base", "lidar", (1, 2, 3), (0, 0, 0, 1))]
    entries = [Entry("/tf_static", TRANSFORMS, START_NS, content=mounts)]
    for sweep in range(sweeps):
        stamp = START_NS + sweep * 10**8
        for step in range(imu_per_sweep):
            time = stamp + step * 10**8 // imu_per_sweep
            entries.append(Entry("/imu", IMU, time + 1000, time, "imu", random.normal(size=6).tolist()))
        cloud = np.zeros(points, LIVOX_POINT)
        for name in LIVOX_POINT.names:
            cloud[name] = random.uniform(1, 200, points)
        entries.append(Entry("/points", cloud_type, stamp + 10**8, stamp, "lidar", cloud))
    return entries


@cache
def typestore(ros1):
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)
    if ros1:
        store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TRANSFORMS))
    for name in LIVOX:
        point = "uint32 offset_time\nfloat32 x\nfloat32 y\nfloat32 z\nuint8 reflectivity\nuint8 tag\nuint8 line"
        cloud = "std_msgs/Header header\nuint64 timebase\nuint32 point_num\nuint8 lidar_id\nuint8[3] rsvd\n"
        store.register(get_types_from_msg(point, name.replace("CustomMsg", "CustomPoint")))
        store.register(get_types_from_msg(cloud + "CustomPoint[] points", name))
    return store


def serialise(entry, ros1, little_endian=True):
    store = typestore(ros1)

    def make(name, *values):
        return store.types[name.replace("/", "/msg/") if "/msg/" not in name else name](*values)

    def header(frame):
        stamp = make("builtin_interfaces/Time", *divmod(entry.stamp_ns, 10**9))
        return make("std_msgs/Header", *([7] if ros1 else []), stamp, frame)

    vector, quaternion = partial(make, "geometry_msgs/Vector3"), partial(make, "geometry_msgs/Quaternion")
    content = entry.content
    if entry.type == IMU:
        spread = np.full(9, 0.5)
        values = quaternion(0, 0, 0, 1), spread, vector(*content[3:]), spread, vector(*content[:3]), spread
        message = make(IMU, header(entry.frame), *values)
    elif entry.type == TRANSFORMS:
        poses = [(a, b, make("geometry_msgs/Transform", vector(*t), quaternion(*q))) for a, b, t, q in content]
        message = make(TRANSFORMS, [make("geometry_msgs/TransformStamped", header(a), b, T) for a, b, T in poses])
    elif entry.type == CLOUD:
        codes = {"u1": 2, "u4": 6, "f4": 7}
        layout = content.dtype.fields.items()
        fields = [make("sensor_msgs/PointField", name, at, codes[kind.str[1:]], 1) for name, (kind, at) in layout]
        sizes = content.itemsize, content.nbytes
        message = make(CLOUD, header(entry.frame), 1, len(content), fields, False, *sizes, content.view("u1"), True)
    else:
        points = [make(entry.type.replace("CustomMsg", "CustomPoint"), *point) for point in content.tolist()]
        message = make(entry.type, header(entry.frame), 12345, len(points), 1, np.zeros(3, "u1"), points)
    if ros1:
        return bytes(store.serialize_ros1(message, entry.type))
    return bytes(store.serialize_cdr(message, entry.type, little_endian=little_endian))


def _fill(writer, entries, ros1, little_endian=True):
    connections = {}
    for entry in entries:
        if entry.topic not in connections:
            connections[entry.topic] = writer.add_connection(entry.topic, entry.type, typestore=typestore(ros1))
        writer.write(connections[entry.topic], entry.arrival_ns, serialise(entry, ros1, little_endian))


def write_ros1(path, entries, compression=None):
    writer = rosbag1.Writer(path)
    writer.chunk_threshold = 2000
    if compression:
        writer.set_compression(writer.CompressionFormat[compression])
    with writer:
        _fill(writer, entries, ros1=True)
    return path


def write_ros2(path, entries, storage="SQLITE3", compression="NONE", little_endian=True):
    writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
    writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        _fill(writer, entries, False, little_endian)
    return path


def write_mcap(path, entries, ros1=False, compression="NONE", **options):
    """Every other message goes to a second channel of its topic."""
    with path.open("wb") as file:
        writer = McapWriter(file, chunk_size=2000, compression=CompressionType[compression], **options)
        writer.start("ros1" if ros1 else "ros2")
        channels = {}
        for number, entry in enumerate(entries):
            key = entry.topic, number % 2
            if key not in channels:
                name = entry.type.replace("/msg/", "/") if ros1 else entry.type
                schema = writer.register_schema(name, "ros1msg" if ros1 else "ros2msg", b"")
                channels[key] = writer.register_channel(entry.topic, "ros1" if ros1 else "cdr", schema)
            writer.add_message(channels[key], entry.arrival_ns, serialise(entry, ros1), entry.stamp_ns)
        writer.finish()
    return path


NO_SUMMARY = {
    "index_types": IndexType.NONE,
    "repeat_channels": False,
    "repeat_schemas": False,
    "use_statistics": False,
    "use_summary_offsets": False,
}

# By the name of the file or folder to write.
WRITERS: dict[str, Callable[[Path, list[Entry]], Path]] = {
    "plain.bag": write_ros1,
    "lz4.bag": partial(write_ros1, compression="LZ4"),
    "bz2.bag": partial(write_ros1, compression="BZ2"),
    "sqlite": write_ros2,
    "sqlite_big_endian": partial(write_ros2, little_endian=False),
    "sqlite_file_zstd": partial(write_ros2, compression="FILE"),
    "sqlite_message_zstd": partial(write_ros2, compression="MESSAGE"),
    "mcap": partial(write_ros2, storage="MCAP"),
    "mcap_file_zstd": partial(write_ros2, storage="MCAP", compression="FILE"),
    "mcap_message_zstd": partial(write_ros2, storage="MCAP", compression="MESSAGE"),
    "plain.mcap": partial(write_mcap, enable_crcs=False),
    "checked.mcap": write_mcap,
    "lz4.mcap": partial(write_mcap, compression="LZ4"),
    "zstd.mcap": partial(write_mcap, compression="ZSTD"),
    "ros1.mcap": partial(write_mcap, ros1=True, enable_crcs=False),
    "unchunked.mcap": partial(write_mcap, use_chunking=False),
    "no_summary.mcap": partial(write_mcap, **NO_SUMMARY),
    "no_message_index.mcap": partial(write_mcap, index_types=IndexType.CHUNK),
}
