"""Writes a Drive in each container, with `rosbags` and `mcap`, which share no code with fleetlio."""

from functools import partial

import numpy as np
from drives import CLOUD, FIELD_TYPES, IMU, SECOND, TRANSFORMS, typestore
from mcap.writer import CompressionType
from mcap.writer import Writer as McapWriter
from rosbags import rosbag1, rosbag2
from rosbags.rosbag2 import CompressionMode, StoragePlugin


class Encoder:
    def __init__(self, ros):
        self.ros = ros
        self.store = typestore(ros)

    def make(self, name, *values):
        return self.store.types[name](*values)

    def header(self, stamp_ns, frame):
        stamp = self.make("builtin_interfaces/msg/Time", *divmod(stamp_ns, SECOND))
        return self.make("std_msgs/msg/Header", *([0] if self.ros == 1 else []), stamp, frame)

    def vector(self, values):
        return self.make(f"geometry_msgs/msg/{'Vector3' if len(values) == 3 else 'Quaternion'}", *values)

    def cloud(self, sweep):
        header, points = self.header(sweep.stamp_ns, sweep.frame), np.atleast_2d(sweep.points)
        if sweep.type != CLOUD:
            each = [self.make(sweep.type.replace("CustomMsg", "CustomPoint"), *point) for point in points[0].tolist()]
            return self.make(sweep.type, header, sweep.stamp_ns, len(each), 0, np.zeros(3, "u1"), each)
        codes = {kind: code for code, kind in FIELD_TYPES.items()}
        fields = [
            self.make("sensor_msgs/msg/PointField", name, offset, codes[kind.newbyteorder("=")], 1)
            for name, (kind, offset) in points.dtype.fields.items()
        ]
        big_endian, data = points.dtype[0].byteorder == ">", np.frombuffer(points.tobytes(), "u1")
        return self.make(
            CLOUD, header, *points.shape, fields, big_endian, points.itemsize, points[0].nbytes, data, True
        )

    def imu(self, sample):
        header, unknown = self.header(sample.stamp_ns, sample.frame), np.zeros(9)
        orientation, rate, force = map(self.vector, ([0, 0, 0, 1], sample.angular_velocity, sample.acceleration))
        return self.make(IMU, header, orientation, unknown, rate, unknown, force, unknown)

    def transforms(self, transforms):
        links = []
        for (parent, child), pose in transforms.items():
            transform = self.make("geometry_msgs/msg/Transform", self.vector(pose[:3]), self.vector(pose[3:]))
            links.append(self.make("geometry_msgs/msg/TransformStamped", self.header(0, parent), child, transform))
        return self.make(TRANSFORMS, links)

    def records(self, drive):
        """(topic, type, arrival, bytes), in order of arrival."""
        messages = [(sample.topic, sample.arrival_ns, self.imu(sample)) for sample in drive.samples]
        messages += [(sweep.topic, sweep.arrival_ns, self.cloud(sweep)) for sweep in drive.sweeps]
        messages.sort(key=lambda message: message[1])
        if drive.transforms:
            messages.insert(0, ("/tf_static", messages[0][1], self.transforms(drive.transforms)))
        serialize = self.store.serialize_ros1 if self.ros == 1 else self.store.serialize_cdr
        return [(topic, m.__msgtype__, arrival, bytes(serialize(m, m.__msgtype__))) for topic, arrival, m in messages]


def _fill(writer, records, ros):
    with writer:
        kinds = dict.fromkeys(record[:2] for record in records)
        connections = {kind: writer.add_connection(*kind, typestore=typestore(ros)) for kind in kinds}
        for topic, kind, arrival_ns, data in records:
            writer.write(connections[topic, kind], arrival_ns, data)


def _write_ros1(records, path, compression=None):
    writer = rosbag1.Writer(path)
    if compression:
        writer.set_compression(writer.CompressionFormat[compression])
    _fill(writer, records, 1)
    return path


def _write_mcap(records, path, ros=2, channels_per_topic=1, **options):
    with path.open("wb") as file:
        writer, channels = McapWriter(file, **options), {}
        writer.start(profile=f"ros{ros}")
        for index, (topic, kind, arrival_ns, data) in enumerate(records):
            if (key := (topic, index % channels_per_topic)) not in channels:
                definition, _ = typestore(ros).generate_msgdef(kind, ros_version=ros)
                name = kind if ros == 2 else kind.replace("/msg/", "/")
                schema = writer.register_schema(name, f"ros{ros}msg", definition.encode())
                channels[key] = writer.register_channel(topic, "cdr" if ros == 2 else "ros1", schema)
            writer.add_message(channels[key], arrival_ns, data, arrival_ns)
        writer.finish()
    return path


def ros1(drive, folder, compression=None):
    return _write_ros1(Encoder(1).records(drive), folder / "drive.bag", compression)


def ros2(drive, folder, storage=StoragePlugin.SQLITE3, compression=CompressionMode.NONE):
    writer = rosbag2.Writer(folder / "drive", version=9, storage_plugin=storage)
    writer.set_compression(compression, rosbag2.CompressionFormat.ZSTD)
    _fill(writer, Encoder(2).records(drive), 2)
    return folder / "drive"


def mcap(drive, folder, ros=2, **options):
    return _write_mcap(Encoder(ros).records(drive), folder / "drive.mcap", ros, **options)


def split(drive, folder, ros, write, suffix):
    """Eleven parts, so that their names do not sort as text."""
    records, parts = Encoder(ros).records(drive), folder / "parts"
    parts.mkdir()
    for part in range(11):
        write(records[len(records) * part // 11 : len(records) * (part + 1) // 11], parts / f"drive_{part}{suffix}")
    return parts


def ros1_without_index(drive, folder):
    """As a recorder leaves it when it is killed."""
    data = (path := ros1(drive, folder)).read_bytes()
    at = data.index(b"index_pos=") + len(b"index_pos=")
    path.write_bytes(data[:at] + bytes(8) + data[at + 8 : int.from_bytes(data[at : at + 8], "little")])
    return path


def ros2_without_metadata(drive, folder, **options):
    ((bag := ros2(drive, folder, **options)) / "metadata.yaml").unlink()
    return bag


CONTAINERS = {
    "ros1": ros1,
    "ros1-lz4": partial(ros1, compression="LZ4"),
    "ros1-bz2": partial(ros1, compression="BZ2"),
    "ros1-split": partial(split, ros=1, write=_write_ros1, suffix=".bag"),
    "ros1-without-index": ros1_without_index,
    "sqlite": ros2,
    "sqlite-by-metadata": lambda drive, folder: ros2(drive, folder) / "metadata.yaml",
    "sqlite-by-file": lambda drive, folder: next(ros2(drive, folder).glob("*.db3")),
    "sqlite-file-zstd": partial(ros2, compression=CompressionMode.FILE),
    "sqlite-message-zstd": partial(ros2, compression=CompressionMode.MESSAGE),
    "sqlite-message-zstd-without-metadata": partial(ros2_without_metadata, compression=CompressionMode.MESSAGE),
    "ros2-mcap": partial(ros2, storage=StoragePlugin.MCAP),
    "ros2-mcap-file-zstd": partial(ros2, storage=StoragePlugin.MCAP, compression=CompressionMode.FILE),
    "ros2-mcap-message-zstd": partial(ros2, storage=StoragePlugin.MCAP, compression=CompressionMode.MESSAGE),
    "mcap-zstd": mcap,
    "mcap-lz4": partial(mcap, compression=CompressionType.LZ4),
    "mcap-unchunked": partial(mcap, use_chunking=False, use_statistics=False),
    "mcap-of-ros1": partial(mcap, ros=1),
    "mcap-several-channels": partial(mcap, channels_per_topic=3),
    "mcap-split": partial(split, ros=2, write=_write_mcap, suffix=".mcap"),
}
