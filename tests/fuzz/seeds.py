"""Write the fuzz targets' first inputs into FOLDER/TARGET. An input's first bytes choose as in targets.cc."""

import struct
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import sample_files
from sample_bags import CLOUD, LIVOX, START_NS, WRITERS, sample_entries

Seeds = Iterator[tuple[str, bytes]]


def bag_seeds() -> Seeds:
    for cloud_type in CLOUD, LIVOX[1]:
        with tempfile.TemporaryDirectory() as folder:
            for name, write in WRITERS.items():
                write(Path(folder, name), sample_entries(sweeps=2, points=3, cloud_type=cloud_type, imu_per_sweep=2))
            for file in sorted(Path(folder).rglob("*.*")):
                for suffix, target in (".bag", "ros1_bag"), (".mcap", "mcap"), (".db3", "sqlite_bag"):
                    if suffix in file.suffixes:
                        yield target, file.read_bytes()
                if file.name == "metadata.yaml":
                    yield "text", b"\1" + file.read_bytes()


def file_seeds() -> Seeds:
    for name, content in sample_files.POINT_FILES.items():
        yield "points", bytes([name.endswith(".ply")]) + content
    yield "points", b"\2" + sample_files.KITTI_SWEEP.tobytes()
    texts = [
        sample_files.TUM,
        sample_files.CONFIG + "base: &a {b: [1, {c: 2}]}\nother:\n  <<: *a\n",
        sample_files.IMU_CSV,
        "scan_1700000000_5.pcd scan_1700000000_250000000.pcd scan_12.5.pcd",
        sample_files.KITTI_CALIBRATION,
        sample_files.KITTI_OXTS,
        "1 2 3 0.5\n",
        sample_files.kitti_times(1).replace("\n", "+01:00\n"),
    ]
    for choice, text in enumerate(texts):
        for form in text.encode(), text.encode("utf-16"), text.replace(",", ";").replace(".", ",").encode():
            yield "text", bytes([choice]) + form
    for header in "", "sec,nanosec,gyro x [deg/s],gy,gz,ax (mg),ay,az\n0,":
        yield "text", f"\2{header}1,0,0,0,0,0,9.8\n".encode()


def varint(value: int) -> bytes:
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + varint(value >> 7)


def protobuf_field(tag: int, value: int | float | np.float32 | bytes) -> bytes:
    if isinstance(value, bytes):
        return varint(tag << 3 | 2) + varint(len(value)) + value
    if isinstance(value, np.float32):
        return varint(tag << 3 | 5) + struct.pack("<f", value)
    if isinstance(value, float):
        return varint(tag << 3 | 1) + struct.pack("<d", value)
    return varint(tag << 3) + varint(value)


def protobuf(*fields: tuple[int, int | float | np.float32 | bytes]) -> bytes:
    return b"".join(protobuf_field(*field) for field in fields)


def cloud_seeds() -> Seeds:
    codes = {"u2": 4, "u4": 6, "f4": 7, "f8": 8, "u8": 10}
    offsets_s = np.linspace(0, 0.1, 24)
    for times in (
        [],
        [("time", "f4", -offsets_s)],
        [("t", "u4", offsets_s * 1e9)],
        [("timestamp", "f8", START_NS / 1e9 + offsets_s)],
        [("timestamp", "u8", START_NS + offsets_s * 1e9)],
        [("time_sec", "u4", START_NS // 10**9), ("time_nsec", "u4", offsets_s * 1e9)],
    ):
        columns = [*((name, "f4", 1 + offsets_s) for name in ("x", "y", "z", "intensity")), ("ring", "u2", 3), *times]
        points = np.zeros(len(offsets_s), [(name, kind) for name, kind, _ in columns])
        fields = []
        for name, kind, values in columns:
            points[name] = values
            fields.append((3, protobuf((1, name.encode()), (2, points.dtype.fields[name][1]), (3, codes[kind]))))
        raw = protobuf((1, len(points) // 2), (2, 2), *fields, (5, points.itemsize), (7, points.tobytes()))
        yield "cloud", b"\0\5" + protobuf((1, 1), (4, protobuf((2, START_NS), (4, raw))))
        yield "compact", b"\0" + protobuf((2, START_NS), (4, raw))


def column_seeds() -> Seeds:
    """Their data is not yet deflated."""
    column = varint(2000) + bytes([2, 4, 1])
    steps = [(1, 4), (3, 0.005), (4, 1e-4)]
    optional = [(5, 1), (6, 7), (7, 10**8), (8, 10_000), (9, np.float32(2)), (10, 1), (11, protobuf((1, b"x"), (2, 9)))]
    for compact in protobuf(*steps, (2, 3 * column)), protobuf(*steps, *optional, (2, 6 * column)):
        yield "compact", b"\0" + protobuf((2, START_NS), (5, compact))
    yield "packed", b"\0" + protobuf((1, protobuf((1, 5e5))), (2, 0.25), (3, 4), (4, np.float32(1)), (5, 4 * column))


if __name__ == "__main__":
    for number, (target, seed) in enumerate([*bag_seeds(), *file_seeds(), *cloud_seeds(), *column_seeds()]):
        sample_files.save(Path(sys.argv[1], target, str(number)), seed)
